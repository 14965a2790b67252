"""The code samples in the manual, and a runner for one page's: `python -m tests.docs.samples PAGE`.

A page runs from top to bottom in an empty directory, with one shell and one Python namespace.

- A block whose lead-in ends with a file name and a colon, as in "in `a.toml`:", is saved under that name.
- In a `console` block, what follows a `$` command must be in its output.
- `<!-- run by PATH -->` before a block leaves it to that file. `text` blocks are not code.
"""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("connectors/**/*.md"))]
_BLOCK = re.compile(r"([^\n]*)\n+^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Sample:
    language: str
    code: str
    file: str | None
    run_by: str | None

    @property
    def runs(self) -> bool:
        return self.language in ("sh", "console", "python") and not self.run_by


def samples(page: str) -> list[Sample]:
    found = []
    for lead, language, code in _BLOCK.findall(page):
        file, run_by = re.search(r"`([\w.-]+\.\w+)`:$", lead), re.fullmatch(r"<!-- run by (\S+) -->", lead)
        found.append(Sample(language, code, file and file[1], run_by and run_by[1]))
    return found


class Shell:
    def __init__(self) -> None:
        self._bash = subprocess.Popen(
            ["bash", "-e"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def run(self, code: str) -> str:
        self._bash.stdin.write(f"{{ {code.rstrip()}\n}} </dev/null\necho; echo END-OF-SAMPLE\n")
        self._bash.stdin.flush()
        output = ""
        while (line := self._bash.stdout.readline()) != "END-OF-SAMPLE\n":
            # Background jobs keep the pipe open, so the shell itself reports a failure.
            assert line and line != "SAMPLE-FAILED\n", f"this sample failed:\n{code}\n{output}"
            output += line
        return output


def run_page(page: str) -> None:
    shell, namespace = Shell(), {"__name__": "__main__"}
    shell.run("trap 'echo; echo SAMPLE-FAILED' EXIT")
    for sample in samples(page):
        if sample.file:
            Path(sample.file).write_text(sample.code)
        elif sample.runs and sample.language == "python":
            exec(sample.code, namespace)
        elif sample.runs and sample.language == "sh":
            shell.run(sample.code)
        elif sample.runs:
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", sample.code, re.MULTILINE):
                output = shell.run(command)
                assert shown in output, f"{command}\nprints\n{output}\nand not\n{shown}"


if __name__ == "__main__":
    run_page(Path(sys.argv[1]).read_text())
