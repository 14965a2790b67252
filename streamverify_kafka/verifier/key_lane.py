"""The judge's lane for a keyed topic: a cut enters the log only once its key table is settled.

A settled cut has the sketch of its graph, or the fault that all its verdicts give. A fault leaves the key
table as it was, so the next cut's patch covers both.

If the prover has read other records than the verifier, or the verifier may have missed some, there is one
cure: a new reading, from the beginning and with an empty key table. Nothing carries over from one reading
to the next, and none begins unless the log still reaches back as far as the last did.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from msgspec import structs

from streamverify_kafka.checks.modes.incremental.keys import KEYS, KeyBase, KeySupply
from streamverify_kafka.checks.query import Params
from streamverify_kafka.verifier.attempt import Accepted, Task
from streamverify_kafka.verifier.case import Case
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, KeyState, Settled
from streamverify_kafka.verifier.cutter import Cutter
from streamverify_kafka.verifier.plan import Plan
from streamverify_kafka.verifier.windows import Interval
from streamverify_kafka.wire.keyed import CHECKSUMS, partition_word
from streamverify_kafka.wire.messages import KEYS_QUERY, Keyed, Partition, Question, Reading, Span
from streamverify_kafka.wire.rejection import Code, Rejected

LEAST_PAUSE = 5000  # between the beginnings of two readings, in milliseconds
LONGEST_PAUSE = 600_000  # after a reading's first cut

Starts = Callable[[], Mapping[Partition, int]]


class KeyLane:
    def __init__(self, plan: Plan, key: bytes, state: KeyState, cutter: Cutter, starts: Starts) -> None:
        self.state = state
        self.case: Case | None = None
        self._plan, self._key, self._cutter, self._starts = plan, key, cutter, starts
        question = Question(kind=KEYS.kind, proof=KEYS.kind)
        self._task = Task(question, plan.shape, KEYS, Params(), plan.max_proof_size)

    def _note(self, **changes: Any) -> None:
        self.state = structs.replace(self.state, **changes)

    @property
    def _base(self) -> KeyBase:
        return proved.settled.base if (proved := self.state.proved) and proved.settled else KeyBase()

    def can_read_again(self) -> bool:
        return not self.state.cut_short(self._starts())

    def begin_reading(self, now: int) -> Reading | None:
        """If one is due."""
        state = self.state
        if state.reading and (self.case or now < state.not_before or not (state.doubted or state.spoiled)):
            return None
        if not self.can_read_again():
            self._note(doubted=False, not_before=now + LEAST_PAUSE)
            return None
        number = self._cutter.reading = max(now, state.reading + 1)
        self._cutter.last = None
        self.state = KeyState(
            number, state.origins, now + LEAST_PAUSE, chance=state.chance, repartitioned=state.repartitioned
        )
        origins = [Span(*place, origin, origin, 0, 0) for place, origin in state.origins.items()]
        return Reading(number=number, origins=origins)

    def next_cut(self, partitions: Sequence[Partition], now: int, attention: int) -> Cut | None:
        """One that needs no proof. Otherwise this may open the lane's case."""
        cutter = self._cutter
        if (
            self.case
            or not (self.state.pending or self._take_cut(partitions, now, attention))
            or cutter.last is None
        ):
            return None
        found = self.settle(cutter.last, attention)
        if isinstance(found, Cut):
            return self._logged(found)
        self.case = found
        return None

    def _take_cut(self, partitions: Sequence[Partition], now: int, attention: int) -> bool:
        earlier = self._cutter.last
        if not (cut := self._cutter.next_cut(partitions)):
            return False
        while self._plan.skip_backlog and (later := self._cutter.next_cut(partitions)):
            cut, self._cutter.blurred = later, self._cutter.blurred + 1
        if earlier is None and cut.sketch.records:
            # The next reading waits for as long again as this one took, outages apart.
            took = min(now - self.state.reading, attention, LONGEST_PAUSE)
            self._note(not_before=max(self.state.not_before, now + took))
        origins = {place: mark.origin for place, mark in cut.marks.items()}
        gained = self._has_gained(cut) and not (earlier and earlier.sketch.records == 0 == cut.sketch.records)
        self._note(pending=True, origins=origins, repartitioned=self.state.repartitioned or gained)
        return True

    def _has_gained(self, cut: Cut) -> bool:
        return 0 < len(self.state.origins) < len(cut.marks)

    def _logged(self, cut: Cut) -> Cut:
        self._note(pending=False)
        settled = cut.settled and structs.replace(cut.settled, passed_over=self._cutter.blurred)
        self._cutter.blurred = 0
        return structs.replace(cut, settled=settled)

    def can_cut_at(self, checkpoint: Checkpoint) -> bool:
        """For a question. It must follow the key table's own cut."""
        proved, progress = self.state.proved, checkpoint.progress
        mark = proved.marks.get(checkpoint.partition) if proved else None
        follows = mark is None or checkpoint.offset >= mark.offset
        return follows and progress.reading == self.state.reading and not progress.holes

    def settle(self, cut: Cut, attention: int) -> Cut | Case:
        """The settled cut, or the case that will settle it."""
        proved, base = self.state.proved, self._base
        if cut.progress.stale:
            self._note(doubted=True)
            return self._settled(cut, Rejected(Code.INPUT_UNAVAILABLE, cut.progress.stale))
        if obstacle := self.obstacle(cut) or Interval(None, cut, None, 0).obstacle():
            return self._settled(cut, obstacle)
        records = Interval(proved and structs.replace(proved, settled=None), cut, None, 0)
        if records.sketch.edges == 0:
            return self._settled(cut, base)
        case = Case(self._key, KEYS_QUERY, self._task, records, attention)
        starts = {partition_word(place): start.offset for place, (start, _) in records.ranges().items()}
        case.supply = KeySupply(base=base, starts=starts, updates_since=base.rows)
        case.since = Interval(None, proved, None, 0) if proved else None
        return case

    def close(self, case: Case, outcome: Accepted | Rejected) -> Cut:
        """Only the lane's own case moves the key table. A question's is for that question alone."""
        self._note(chance=self.state.chance + case.supply.chance)
        if isinstance(outcome, Rejected):
            self.hear(case.interval.end, outcome)
            fault = Rejected(outcome.code, f"the proof of which edge each key has failed: {outcome.detail}")
        cut = self._settled(case.interval.end, outcome.kept if isinstance(outcome, Accepted) else fault)
        if case is not self.case:
            return cut
        self.case = None
        if isinstance(outcome, Accepted):
            self._note(proved=cut)
        return self._logged(cut)

    def _settled(self, cut: Cut, outcome: KeyBase | Rejected) -> Cut:
        if isinstance(outcome, Rejected):
            settled = Settled(fault=(outcome.code, outcome.detail))
        else:
            settled = Settled(outcome, self.state.chance)
        moved = int(self.state.repartitioned or self._has_gained(cut))
        return structs.replace(cut, settled=settled, doubts=structs.replace(cut.doubts, repartitioned=moved))

    def hear(self, cut: Cut, outcome: Rejected) -> None:
        """What a prover has said of this cut."""
        if outcome.code == Code.INPUT_UNAVAILABLE and cut.progress.reading == self.state.reading:
            self._note(doubted=True)

    def obstacle(self, cut: Cut) -> Rejected | None:
        if cut.progress.reading != self.state.reading:
            return Rejected(Code.INPUT_UNAVAILABLE, "the verifier has since begun to read the input again")
        return Rejected(Code.INPUT_UNAVAILABLE, self.state.spoiled) if self.state.spoiled else None


def keyed_part(case: Case) -> Keyed:
    """Of the case's request."""
    start, end = case.interval.start, case.interval.end
    if isinstance(case.supply, KeySupply):
        records = (end.progress.checksum - (start.progress.checksum if start else 0)) % CHECKSUMS
        return Keyed(end.progress.reading, case.supply.base.checksum, records)
    return Keyed(end.progress.reading, end.settled.base.checksum if end.settled else 0)
