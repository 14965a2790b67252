"""The arguments and options that commands share."""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

from typer import Argument, Option

from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.ingest.files import FileOptions
    from streamverify_kafka.wire.messages import Question

File = Annotated[
    Path,
    Argument(
        metavar="FILE",
        help="A table, JSON Lines, DIMACS, TSPLIB, Matrix Market, MPS or QPS; it may be gzipped.",
    ),
]
Kind = Annotated[str, Argument(metavar="KIND", help="The query; `streamverify kinds` lists them.")]
Source = Annotated[str | None, Option("--source", metavar="NODE", help="The node to start from.")]
Target = Annotated[str | None, Option("--target", metavar="NODE", help="The node to reach.")]
Param = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="Any parameter of the query; repeatable.")
]
ProofMode = Annotated[
    str, Option("--proof", metavar="MODE", help="The kind of proof; `streamverify kinds` lists them.")
]
Claim = Annotated[
    str | None, Option("--claim", metavar="VALUE", help="Reject unless the proved value is this one.")
]
SolutionPath = Annotated[
    Path | None,
    Option("--solution", metavar="FILE", help="Certify this answer, which another system computed."),
]
MaxProofSize = Annotated[
    str | None, Option("--max-proof-size", metavar="SIZE", help="Refuse a larger proof; such as 500MB.")
]
VectorPath = Annotated[
    Path | None, Option("--vector", metavar="FILE", help="The vector x that matvec multiplies the matrix by.")
]
VerifierMemory = Annotated[
    str | None,
    Option("--verifier-memory", metavar="SIZE", help="With --proof tradeoff: more makes the proof smaller."),
]
ConfigFile = Annotated[Path, Option("--config", "-c", metavar="CONFIG", help="The pipeline's TOML file.")]
KeyFile = Annotated[Path, Option("--key-file", metavar="KEY", help="The verifier's secret.")]
KafkaProperties = Annotated[
    list[str] | None, Option("-X", metavar="PROPERTY=VALUE", help="A librdkafka property; repeatable.")
]
PublicKey = Annotated[
    str | None,
    Option("--public-key", metavar="HEX|FILE", help="Skip verdicts that this key did not sign."),
]
Strict = Annotated[bool, Option("--strict", help="Exit with status 2 if an accept has a warning.")]
AsJson = Annotated[bool, Option("--json", help="Print one verdict a line as JSON, and nothing else.")]


@dataclass(frozen=True)
class Asking:
    """The flags that put a question. A command takes them as one parameter; see `with_flags`."""

    kind: Kind
    source: Source = None
    target: Target = None
    param: Param = None
    proof: ProofMode = "replay"
    solution: SolutionPath = None
    max_proof_size: MaxProofSize = None

    def question(self, claim: str | None) -> "Question":
        """Only the flags are checked here. `Task.of` says whether the question can be asked of a graph."""
        from streamverify_kafka.wire.messages import Question
        from streamverify_kafka.wire.sizes import parse_size

        ends = {"source": self.source, "target": self.target}
        params: dict[str, Any] = {name: node for name, node in ends.items() if node is not None}
        for setting in self.param or ():
            name, equals, value = setting.partition("=")
            if not (name and equals):
                raise InputError(f"--param is {setting[:60]!r}; write it as NAME=VALUE")
            if name in params:
                raise InputError(f"the parameter {name[:60]!r} is given twice; give it once")
            params[name] = value
        try:
            limit = None if self.max_proof_size is None else parse_size(self.max_proof_size)
        except ValueError as error:
            raise InputError(f"--max-proof-size: {error}") from None
        return Question(kind=self.kind, params=params, proof=self.proof, claim=claim, max_proof_size=limit)


@dataclass(frozen=True)
class AskingOfFile(Asking):
    vector: VectorPath = None
    verifier_memory: VerifierMemory = None


def parse_verifier_memory(size: str | None, proof: str) -> int | None:
    """What `Shape.verifier_memory` is for these flags."""
    from streamverify_kafka.wire import lanes
    from streamverify_kafka.wire.sizes import parse_size, show_size

    if size is None:
        return lanes.DEFAULT_VERIFIER_MEMORY if proof == "tradeoff" else None
    if proof != "tradeoff":
        raise InputError("--verifier-memory is only for --proof tradeoff; pass that too, or leave it out")
    least, most = lanes.LEAST_VERIFIER_MEMORY, lanes.MOST_VERIFIER_MEMORY
    with suppress(ValueError):
        if least <= (memory := parse_size(size)) <= most:
            return memory
    raise InputError(
        f"--verifier-memory is {size[:40]!r}; give a size from {show_size(least)} to {show_size(most)}"
    )


def _file_flags(
    *,
    undirected: Annotated[bool, Option("--undirected", help="Edges have no direction.")] = False,
    nodes: Annotated[
        int | None, Option("--nodes", metavar="N", help="The nodes are exactly 0..N-1, on an edge or not.")
    ] = None,
    columns: Annotated[
        str | None,
        Option("--columns", metavar="ROLES", help="Such as source,target,weight,time; - skips a column."),
    ] = None,
    additive: Annotated[
        bool, Option("--additive", help="An edge's weight is the sum of its updates.")
    ] = False,
    decimals: Annotated[
        int | None, Option("--decimals", metavar="N", help="Round weights to this many decimals.")
    ] = None,
    skip_lines: Annotated[int, Option("--skip-lines", metavar="N", help="Ignore the first N lines.")] = 0,
    delimiter: Annotated[
        str | None, Option("--delimiter", metavar="MARK", help="tab, space or one punctuation mark.")
    ] = None,
    encoding: Annotated[
        str | None, Option("--encoding", metavar="NAME", help="Such as utf-8, utf-16 or cp1252.")
    ] = None,
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ] = None,
    decimal_comma: Annotated[
        bool | None, Option("--decimal-comma/--decimal-point", help="Whether 1,234 or 1.234 is a fraction.")
    ] = None,
    comments: Annotated[
        str | None, Option("--comments", metavar="MARKS", help="What begins a comment line (#%), or none.")
    ] = None,
    vectors: Annotated[
        bool, Option("--vectors", help="Rows are index,amount,vector, and not edges.")
    ] = False,
    dimension: Annotated[
        int | None, Option("--dimension", metavar="N", help="With --vectors, the indices are 0..N-1.")
    ] = None,
    where: Annotated[
        list[str] | None, Option("--where", metavar="COLUMN=VALUE", help="Read only such rows; repeatable.")
    ] = None,
    source_prefix: Annotated[
        str, Option("--source-prefix", metavar="TEXT", help="Put this before each source's name.")
    ] = "",
    target_prefix: Annotated[
        str, Option("--target-prefix", metavar="TEXT", help="Put this before each target's name.")
    ] = "",
    fold_case: Annotated[bool, Option("--fold-case", help="Compare names in one case.")] = False,
    weight_shift: Annotated[int, Option("--weight-shift", metavar="N", help="Divide weights by 10^N.")] = 0,
) -> "FileOptions":
    """One flag for each field of `FileOptions`, which `--help` has no time to import."""
    flags = dict(locals())
    from streamverify_kafka.ingest.files import FileOptions

    return FileOptions(**flags)


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter of the type `Asking`, `AskingOfFile` or "FileOptions" stands for a flag for each field."""
    hints = get_type_hints(command, localns={"FileOptions": _file_flags}, include_extras=True)
    groups = {name: hint for name, hint in hints.items() if hint in (Asking, AskingOfFile, _file_flags)}
    parameters: list[Parameter] = []
    for name, own in signature(command).parameters.items():
        flags = signature(groups[name]).parameters.values() if name in groups else [own]
        parameters += [flag.replace(kind=Parameter.KEYWORD_ONLY) for flag in flags]

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{flag: given.pop(flag) for flag in signature(group).parameters})
        command(**given)

    vars(gathering)["__signature__"] = Signature(parameters)
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering
