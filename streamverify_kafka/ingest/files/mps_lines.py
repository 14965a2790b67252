"""The lines of an MPS or QPS file as statements: its sections, their order, and the fields of each line.

A file is in fixed columns if every line keeps to them, and then a name may hold spaces. Otherwise it is
free, and blanks separate the fields. Nothing here remembers a name, apart from the objective's.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from streamverify_kafka.ingest.files.options import FileOptions
from streamverify_kafka.ingest.files.text import Progress, Text

QUADRATIC = ("QUADOBJ", "QSECTION", "QMATRIX")
_FORMS = {
    "ROWS": "TYPE ROW",
    "COLUMNS": "COLUMN ROW VALUE [ROW VALUE]",
    "RHS": "[SET] ROW VALUE [ROW VALUE]",
    "RANGES": "[SET] ROW VALUE [ROW VALUE]",
    "BOUNDS": "TYPE [SET] COLUMN VALUE",
    **dict.fromkeys(QUADRATIC, "COLUMN COLUMN VALUE"),
}
_SETTINGS = ("OBJSENSE", "OBJNAME")
_SECTIONS = {"NAME", *_SETTINGS, *_FORMS, "ENDATA"}
_WITH_ARGUMENT = {*_SETTINGS, "QSECTION", "QCMATRIX", "CSECTION"}
_SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE")
_WITHOUT_VALUE = ("FR", "MI", "PL")
_DISCRETE = {"BV": "integer", "LI": "integer", "UI": "integer", "SC": "semi-continuous", "SI": "semi-integer"}
_CONTINUOUS_ONLY = "variables are not supported; remove such lines to verify the continuous relaxation"

# The fields begin in columns 2, 5, 15, 25, 40 and 50. A number that ends its line may be of any length.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (?:(.{12})   (.{8})  )? *(\S*) *")
_FIXED_WIDTH = 61


class Statement(NamedTuple):
    """A line with two values makes two."""

    line: int
    section: str
    kind: str  # the type of a row or a bound; in COLUMNS and of Q, the first column
    name: str  # the row, or the column of a bound or of Q
    value: str = ""


class Source:
    def __init__(self, text: Text, options: FileOptions) -> None:
        self._text, self._start = text, options.skip_lines + 1
        self._marks = options.comment_marks()
        misfits = (
            number
            for number, section, line in self._lines(None)
            if line and section in _FORMS and _fixed_fields(section, line) is None
        )
        self._misfit = next(misfits, None)
        self.fixed = self._misfit is None

    def statements(self, progress: Progress | None = None) -> Iterator[Statement]:
        """The objective's row has the kind OBJECTIVE. OBJSENSE has the kind MIN or MAX."""
        sets: dict[str, str] = {}
        settings: dict[str, str] = {}
        objective = None
        for number, section, line in self._lines(progress):
            try:
                if section in _SETTINGS:
                    if section in settings:
                        raise ValueError(f"{section} has a second value, {line.strip()[:40]!r}; give one")
                    settings[section] = line.strip()
                    if section == "OBJSENSE":
                        yield Statement(number, section, _sense(line.strip()), "")
                    continue
                if not line:
                    if section == "COLUMNS" and objective is None and "OBJNAME" in settings:
                        raise ValueError(
                            f"OBJNAME is {settings['OBJNAME'][:40]!r}, but no N row has that name"
                        )
                    continue
                if section == "QSECTION ROW":
                    if line != objective:
                        raise ValueError(
                            "quadratic constraints are not supported, only a quadratic objective"
                        )
                    continue
                fields = self._fields(section, line)
                if section == "ROWS":
                    kind, name = fields[0].upper(), fields[1]
                    if kind not in ("N", "L", "G", "E"):
                        raise ValueError(f"the row type {fields[0][:40]!r} is not N, L, G or E")
                    if kind == "N" and objective is None and settings.get("OBJNAME", name) == name:
                        kind, objective = "OBJECTIVE", name
                    yield Statement(number, section, kind, name)
                    continue
                if section in ("RHS", "RANGES", "BOUNDS"):
                    given = fields[section == "BOUNDS"]
                    if sets.setdefault(section, given) != given:
                        raise ValueError(f"{given[:40]!r} is a second {section} set; keep only one")
                if section == "BOUNDS":
                    yield Statement(number, section, fields[0].upper(), fields[2], fields[3])
                    continue
                for at in range(1, len(fields), 2):
                    yield Statement(number, section, fields[0], fields[at], fields[at + 1])
            except ValueError as cause:
                raise self._text.error(number, str(cause)) from None

    def _fields(self, section: str, line: str) -> list[str]:
        """With an empty field for a set or a value that is left out."""
        if "'MARKER'" in line.upper() or (section == "COLUMNS" and _is_marker(line.split())):
            what = "special ordered sets and their" if "SOS" in line.upper() else "integer"
            raise ValueError(f"this is a MARKER, and {what} {_CONTINUOUS_ONLY}")
        if section == "BOUNDS":
            kind = line.split()[0].upper()
            if kind in _DISCRETE:
                raise ValueError(f"the bound is {kind}, and {_DISCRETE[kind]} {_CONTINUOUS_ONLY}")
            if kind not in ("UP", "LO", "FX", *_WITHOUT_VALUE):
                raise ValueError(f"the bound type {kind[:40]!r} is not UP, LO, FX, FR, MI or PL")
        fields = _fixed_fields(section, line) if self.fixed else _free_fields(section, line.split())
        if fields is None:
            hint = f"; a name may hold spaces only in fixed columns, which line {self._misfit} leaves"
            hint *= _fixed_fields(section, line) is not None
            raise ValueError(f"expected '{_FORMS[section]}' in {section}; got {line.strip()[:60]!r}{hint}")
        return fields

    def _lines(self, progress: Progress | None) -> Iterator[tuple[int, str, str]]:
        """Each line's number, section and text. The text of a heading is empty, or else its argument."""
        seen: list[str] = []
        section, remarked, unset = "", None, False
        for chunk in self._text.chunks(self._start, progress):
            for number, line in enumerate(chunk.data.decode().split("\n"), chunk.line):
                words = line.split(None, 1)
                if not words or line[0] == "*" or (words[0] in self._marks and line[0] in self._marks):
                    remarked = number if line.upper().startswith("*SENSE:MAX") else remarked
                    continue
                if " $ " in line:
                    line = line.partition(" $ ")[0]
                    if not (words := line.split(None, 1)):
                        continue
                if len(words) > 1 and line[0] == " " and section in _FORMS:
                    yield number, section, line
                    continue
                word, argument = words[0].upper(), "".join(words[1:]).strip()
                if section == "ENDATA":
                    raise self._text.error(number, "something follows ENDATA; give one program in a file")
                takes_argument = word in _WITH_ARGUMENT or (word == "NAME" and "ROWS" not in seen)
                if argument:
                    heading = takes_argument and (section not in _FORMS or not line[0].isspace())
                else:
                    heading = word in _SECTIONS or not (unset or (line[0].isspace() and section in _FORMS))
                if not heading and section in (*_FORMS, *_SETTINGS):
                    unset = False
                    yield number, section, line
                    continue
                fault = f"{section} has no value above this line" if unset else _misplaced(word, seen)
                if fault or not heading:
                    cause = fault or f"expected a section; got {line.strip()[:40]!r}"
                    raise self._text.error(number, cause + _title_hint(number, seen))
                section, unset = word, word in _SETTINGS and not argument
                seen.append(word)
                if word in _FORMS:
                    yield number, word, ""
                if argument and word != "NAME":
                    yield number, "QSECTION ROW" if word == "QSECTION" else word, argument
        if section != "ENDATA":
            raise self._text.error(None, "there is no ENDATA, so the file is truncated; copy it again")
        if remarked and "OBJSENSE" not in seen:
            raise self._text.error(
                remarked, "only this comment says to maximise, and solvers disagree on it; add 'OBJSENSE MAX'"
            )


def _misplaced(word: str, seen: list[str]) -> str | None:
    """Why this section cannot come next."""
    if word not in _SECTIONS:
        return f"{word[:40]!r} is not a supported section; those are NAME, {', '.join([*_SETTINGS, *_FORMS])}"
    if word in seen or (word in QUADRATIC and set(QUADRATIC) & set(seen)):
        return f"{word} repeats an earlier section; merge the two"
    if word in ("NAME", "OBJNAME") and "ROWS" in seen:
        return f"{word} must come before ROWS"
    needed = "ROWS" if word == "COLUMNS" else "COLUMNS"
    if word not in ("NAME", "ROWS", *_SETTINGS) and needed not in seen:
        return f"{word} must come after {needed}"
    return None


def _title_hint(number: int, seen: list[str]) -> str:
    return "" if seen else f"; pass --skip-lines {number} if this is a title"


def _sense(word: str) -> str:
    if word.upper() not in _SENSES:
        raise ValueError(f"OBJSENSE is {word[:40]!r}; write MIN or MAX")
    return word.upper()[:3]


def _is_marker(words: list[str]) -> bool:
    return len(words) == 3 and [word.strip("'\"").upper() for word in words[1:]] == ["MARKER", "INTORG"]


def _free_fields(section: str, words: list[str]) -> list[str] | None:
    if section == "ROWS":
        return words if len(words) == 2 else None
    if section == "BOUNDS":
        if words[0].upper() in _WITHOUT_VALUE and len(words) < 4:
            words = [*words, ""]
        return [words[0], "", *words[1:]] if len(words) == 3 else words if len(words) == 4 else None
    if section in ("RHS", "RANGES") and len(words) % 2 == 0:
        words = ["", *words]
    return words if len(words) in (3, 5) else None


def _fixed_fields(section: str, line: str) -> list[str] | None:
    found = _FIXED.fullmatch(line.ljust(_FIXED_WIDTH))
    if found is None or "\t" in line:
        return None
    kind, first, second, value, third, last = (field.strip() for field in found.groups(""))
    rest = [second, value, third, last] if third else [second, value or last]
    if " " in value or (value and last and not third):
        return None
    if section == "ROWS":
        return [kind, first] if kind and first and not any(rest) else None
    if section == "BOUNDS":
        complete = kind and second and not third and (rest[1] or kind.upper() in _WITHOUT_VALUE)
        return [kind, first, *rest] if complete else None
    return [first, *rest] if not kind and all(rest) and (first or section in ("RHS", "RANGES")) else None
