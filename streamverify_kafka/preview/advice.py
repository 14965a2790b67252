"""Settings that would fit a sample better. None is suggested until the real readers have run with it.

The encoding, the envelope, the ends and `keyed` work only together, so they are tried together. The rest are
tried one by one. A guess that fails its trial becomes a remark, with the cause.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from statistics import median
from typing import Any

from pydantic import ValidationError

from streamverify_kafka.config import Config
from streamverify_kafka.ingest.fields import AROUND
from streamverify_kafka.ingest.records.packed_layout import MAGIC, MATRIX_MAGIC
from streamverify_kafka.ingest.records.registry.framing import split
from streamverify_kafka.ingest.records.tree import at, digits
from streamverify_kafka.ingest.settings import InputSettings
from streamverify_kafka.ingest.weights import is_number
from streamverify_kafka.preview.drafts import Draft, Unworkable, complaint
from streamverify_kafka.preview.fields import (
    Columns,
    Ends,
    columns_of,
    holds_names,
    likely_ends,
    likely_weight,
    words,
)
from streamverify_kafka.preview.outcomes import Outcome
from streamverify_kafka.preview.sample import Record, Sample
from streamverify_kafka.preview.trees import (
    is_debezium,
    is_neo4j,
    likely_operations,
    most,
    rows_in,
    shows_whole_old_row,
    trees,
)

_MOST_ITEMS = 20  # of one list
_WEI = 18
_HEXADECIMAL = re.compile(r"0x[0-9a-fA-F]+")
_REGISTRY = (
    "the records carry Schema Registry ids, so their fields cannot be seen yet; put "
    'registry.url = "<your registry>" in [input], and run this again'
)


@dataclass(frozen=True)
class Advice:
    toml: str  # lines for [input]; empty if there is nothing to suggest
    reasons: Sequence[str]
    settings: InputSettings  # with those lines
    found: list[Outcome]  # likewise
    remarks: Sequence[str]


def advise(config: Config, sample: Sample) -> Advice:
    adviser = _Adviser(config.input, sample)
    draft, remarks = adviser.best, adviser.remarks
    if draft.changes:
        try:
            Config.model_validate(dict(config) | {"input": draft.settings})
        except ValidationError as error:
            remarks.append(f"that needs a change outside [input] too: {complaint(error)}")
    return Advice(draft.toml, draft.reasons, draft.settings, draft.found, remarks)


class _Adviser:
    def __init__(self, settings: InputSettings, sample: Sample) -> None:
        self._sample = sample
        self._records = [record for record in sample.records if record.value is not None]
        self._has_keys = most(sample.records, lambda record: record.key is not None)
        self.best = Draft(settings, sample.records)
        self.remarks: list[str] = []
        if settings.registry is None and most(self._records, _is_framed):
            self.remarks.append(_REGISTRY)
            return
        draft = self.best
        try:
            draft = self._encoding(draft)
            if _is_graph_with_fields(draft.settings):
                draft = self._envelope(draft)
                draft = self._ends(draft)
                draft = self._operations(draft)
                draft = self._keys(draft)
                draft = self._old_rows(draft)
                draft = self._other_op(draft)
                draft = self._large_weights(draft)
            self._adopt(draft)
        except Unworkable as refusal:
            self.remarks.append(f"these settings do not fit, and those that seem to are refused: {refusal}")
        if _is_graph_with_fields(self.best.settings):
            self._weight()
            self._case()
        self.remarks += self._what_is_left()

    def _adopt(self, draft: Draft) -> None:
        """If it loses no record that was read before, and is of some use."""
        if draft is self.best:
            return
        useful = not draft.found or any(each.updates or each.effect == "removes" for each in draft.found)
        if useful and len(draft.causes) <= len(self.best.causes):
            self.best = draft
            return
        reasons = " ".join(draft.reasons[len(self.best.reasons) :])
        fault = f"{len(draft.causes)} would be bad: {draft.causes[-1]}" if draft.causes else "none is an edge"
        self.remarks.append(f"a guess failed. {reasons} But of {len(draft.found)} records, {fault}")

    def _encoding(self, draft: Draft) -> Draft:
        settings = draft.settings
        if settings.registry is not None and most(self._records, lambda record: not _is_framed(record)):
            draft = draft.changed("The records have no Schema Registry ids.", registry=None)
        if most(self._records, lambda record: record.value.startswith((MAGIC, MATRIX_MAGIC))):
            if settings.format != "packed":
                return draft.changed("The records are packed.", format="packed")
        elif settings.format == "packed" and most(
            self._records, lambda each: each.value.lstrip()[:1] == b"{"
        ):
            return draft.changed("The records are JSON.", format="json")
        return draft

    def _envelope(self, draft: Draft) -> Draft:
        found, format = trees(draft.settings, self._records, unwrapped=True), draft.settings.format
        if most(found, is_neo4j):
            wanted, reason = "neo4j", "The records are Neo4j's change events."
        elif most(found, is_debezium):
            wanted, reason = "debezium", "The records are Debezium's change events."
        elif found and not any(map(is_neo4j, found)) and format == "neo4j":
            wanted, reason = "json", "The records are not Neo4j's change events."
        else:
            return draft
        return draft if wanted == format else draft.changed(reason, format=wanted)

    def _rows(self, settings: InputSettings) -> list[Any]:
        return rows_in(settings.format, trees(settings, self._records))

    def _columns(self, settings: InputSettings) -> Columns:
        return _columns(self._rows(settings), settings.each)

    def _ends(self, draft: Draft) -> Draft:
        settings = draft.settings
        if settings.format == "neo4j" or not self._records or not draft.causes:
            return draft
        rows = self._rows(settings)
        columns = _columns(rows, settings.each)
        if _has_ends(settings, columns):
            return draft
        if ends := likely_ends(columns):
            return _with_ends(draft, ends)
        for path, values in columns_of(rows).items():
            if not all(isinstance(value, list) for value in values):
                continue
            items = _columns(rows, path)
            ends = None if _has_ends(settings, items) else likely_ends(items, listed=path)
            if ends or _has_ends(settings, items):
                draft = draft.changed(f"Each record has a list of updates in {path!r}.", each=path)
                return _with_ends(draft, ends) if ends else draft
        return draft

    def _operations(self, draft: Draft) -> Draft:
        settings = draft.settings
        if settings.format != "json" or settings.operations.by_name():
            return draft
        columns = self._columns(settings)
        path, table = likely_operations(columns) or ("", {})
        seen = set(columns.get(path, ()))
        is_native = path == settings.fields.op and {word.lower() for word in seen} <= {"insert", "delete"}
        # Records that are read well and all say "create" may simply be edges.
        is_idle = not draft.changes and not draft.causes and seen <= set(table.get("insert", ()))
        if not table or is_native or is_idle:
            return draft
        reason = f"The field {path!r} says what each record does."
        if "update" in table and (self._has_keys or not seen.isdisjoint(table["update"])):
            if not settings.keyed:
                reason += " An update needs a key that stands for one edge."
                return draft.changed(reason, fields={"op": path}, operations=table, keyed=True)
        elif "insert" in table:
            table.pop("update", None)
        return draft.changed(reason, fields={"op": path}, operations=table)

    def _keys(self, draft: Draft) -> Draft:
        settings, compacted = draft.settings, self._sample.compacted
        if settings.keyed:
            if self._sample.records and not (self._has_keys or compacted or settings.operations.update):
                unkeyed = draft.changed("The records have no keys.", keyed=False)
                return unkeyed if len(unkeyed.causes) < len(draft.causes) else draft
            return draft
        if settings.each or not (self._has_keys or compacted):
            return draft
        if compacted:
            return draft.changed("The topic is compacted, so a key must stand for one edge.", keyed=True)
        if draft.total("stray"):
            return draft.changed("The topic has tombstones, which remove their keys.", keyed=True)
        keyed = draft.changed("With its keys, no old rows are needed, and repeats count once.", keyed=True)
        if settings.format == "debezium" and (draft.changes or len(keyed.causes) < len(draft.causes)):
            return keyed
        return draft

    def _old_rows(self, draft: Draft) -> Draft:
        settings = draft.settings
        if settings.format != "debezium" or not any(map(shows_whole_old_row, trees(settings, self._records))):
            return draft
        promises = settings.debezium.model_dump(exclude_unset=True) | {"full_rows": True}
        better = draft.changed("An update shows that old rows are complete.", debezium=promises)
        return better if len(better.causes) < len(draft.causes) else draft

    def _other_op(self, draft: Draft) -> Draft:
        """Only if it never varies. Otherwise one of its values may mean a deletion."""
        settings = draft.settings
        if settings.format != "json" or settings.operations.by_name() or not draft.causes:
            return draft
        values = self._columns(settings).get(settings.fields.op, ())
        is_constant = 1 < len(values) <= len(draft.causes) and len(set(map(repr, values))) == 1
        if is_constant and not _may_delete(str(values[0])):
            reason = f"The field {settings.fields.op!r} is not an insert or a delete."
            return draft.changed(reason, fields={"op": "unused"})
        return draft

    def _large_weights(self, draft: Draft) -> Draft:
        settings = draft.settings
        if settings.weight_shift or not _out_of_range(draft):
            return draft
        numbers = list(_numbers(self._columns(settings).get(settings.fields.weight, ())))
        whole = numbers and all(each == each.to_integral_value() for each in numbers)
        if whole and median(numbers) >= 10 ** (_WEI - 3):
            reason = f"The weights are too large. They look like units of 10^-{_WEI}, such as wei."
            better = draft.changed(reason, weight_shift=_WEI)
            return better if _out_of_range(better) < _out_of_range(draft) else draft
        for decimals in range(settings.weight_decimals - 1, -1, -1):
            better = draft.changed(
                "The weights are too large for so many decimals.", weight_decimals=decimals
            )
            if not _out_of_range(better) and better.total("rounded") <= draft.total("rounded"):
                return better
        return draft

    def _weight(self) -> None:
        draft, settings = self.best, self.best.settings
        if not 0 < draft.total("updates") == draft.total("unweighted"):
            return
        ends = [path for end in settings.fields.ends() for path in end]
        if path := likely_weight(self._columns(settings), ends, settings.fields.weight):
            # Neo4j's EXTENDED mode wraps each property, and the reader looks inside by itself.
            path = path.partition(".")[0] if settings.format == "neo4j" else path
            reason = f"No record has the field {settings.fields.weight!r}, but {path!r} looks like a weight."
            with suppress(Unworkable):
                better = self._large_weights(draft.changed(reason, fields={"weight": path}))
                if better.causes or better.total("unweighted") < draft.total("unweighted"):
                    self._adopt(better)

    def _case(self) -> None:
        names = {str(end) for each in self.best.found for edge in each.edges for end in edge[:2]}
        if len({name.lower() for name in names}) == len(names):
            return
        if all(map(_HEXADECIMAL.fullmatch, names)):
            self._adopt(self.best.changed("Some addresses differ only in their case.", fold_case=True))
        else:
            self.remarks.append("some names differ only in their case; fold_case = true makes them one node")

    def _what_is_left(self) -> Iterator[str]:
        draft, settings = self.best, self.best.settings
        if self._sample.compacted and not settings.keyed:
            yield "the topic is compacted, so a pipeline needs keyed = true, and a key for each edge"
        elif draft.total("stray"):
            yield "tombstones are ignored; with keyed = true, and a key for each edge, they remove edges"
        if draft.changes and draft.causes:
            yield f"the last record that is still bad: {draft.causes[-1]}"
        if settings.where and self._records and not draft.total("updates") and not draft.causes:
            yield "no record in the sample makes an edge; check where in [input]"
        if not _is_graph_with_fields(settings):
            return
        columns = self._columns(settings)
        if draft.causes and not draft.total("updates") and columns:
            listed = ", ".join(repr(path[:40]) for path in list(columns)[:20])
            yield f"no settings were found that make an edge; the records have the fields {listed}"
        for path, values in columns.items() if draft.total("updates") and not settings.where else ():
            states = sorted({repr(value[:40]) for value in values if isinstance(value, str)})
            if words(path)[-1:] in (["status"], ["state"]) and 2 <= len(states) <= 6:
                yield f"records count whether {path!r} is {' or '.join(states)}; where in [input] can choose"


def _is_graph_with_fields(settings: InputSettings) -> bool:
    return not (settings.format == "packed" or settings.vectors or settings.matrix)


def _is_framed(record: Record) -> bool:
    with suppress(ValueError):
        return bool(split(record.framed or b""))
    return False


def _may_delete(word: str) -> bool:
    return len(word) < 3 or re.search(r"(?i)^un|del|rem|drop|cancel|retract|revoke|upd|mod", word) is not None


def _out_of_range(draft: Draft) -> int:
    return sum("out of range" in cause for cause in draft.causes)


def _numbers(values: Sequence[Any]) -> Iterator[Decimal]:
    for value in values:
        with suppress(ValueError):
            if is_number(text := digits(value)):
                yield Decimal(text).copy_abs()


def _columns(rows: Sequence[Any], each: str | None) -> Columns:
    """By the paths that `fields` would have with this `each`."""
    if each is None:
        return columns_of(rows)
    views = []
    for row in rows:
        items = at(row, each)
        for item in items[:_MOST_ITEMS] if isinstance(items, list) else ():
            views.append({**(item if isinstance(item, dict) else {"@": item}), "$": row})
    return {path: values for path, values in columns_of(views).items() if path != AROUND + each}


def _has_ends(settings: InputSettings, columns: Columns) -> bool:
    paths = (path for end in settings.fields.ends() for path in end)
    return all(any(holds_names([value]) for value in columns.get(path, ())) for path in paths)


def _with_ends(draft: Draft, ends: Ends) -> Draft:
    source, target = (paths[0] if len(paths) == 1 else paths for paths in ends[:2])
    reason = f"The ends seem to be {source!r} and {target!r}, by {ends.evidence}. Check which is which."
    draft = draft.changed(reason, fields={"source": source, "target": target})
    if ends.sides and draft.settings.nodes is None and not any(draft.settings.reshaping.prefixes):
        first, second = ends.sides
        prefixes = {"source": f"{first}:", "target": f"{second}:"}
        return draft.changed(f"Prefixes keep {first} 1 apart from {second} 1.", prefixes=prefixes)
    return draft
