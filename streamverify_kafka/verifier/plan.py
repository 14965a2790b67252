"""The settings that the sketcher and the judge work by. Times are in milliseconds."""

from dataclasses import dataclass, field

from streamverify_kafka.verifier.warnings import Expectations
from streamverify_kafka.wire.sizes import DEFAULT_MAX_PROOF_BYTES
from streamverify_kafka.wire.updates import Shape

AD_HOC = "ask"  # the query name in the verdict on an ad hoc question


@dataclass(frozen=True)
class Plan:
    name: str
    shape: Shape
    reading: str  # stands for the settings that decide how records are read
    every: int  # boundary k falls at the time k * every
    span: int | None  # boundaries from a window's start to its end; None for the graph so far
    grace: int  # how long after a boundary the clock cuts a partition that is read to its end
    idle: int  # how long a partition's timestamps must stand still before the clock may overtake them
    timeout: int
    skip_backlog: bool = False
    halt_on_bad_record: bool = False
    max_proof_size: int = DEFAULT_MAX_PROOF_BYTES
    folded_queries: tuple[str, ...] = ()  # those with a secret point for each tumbling window
    expectations: Expectations = field(default_factory=Expectations)
