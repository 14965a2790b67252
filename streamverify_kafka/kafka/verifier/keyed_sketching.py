"""Drives the sketchers of a keyed input, which start again whenever the judge's state names a new reading."""

from typing import Any, cast

from streamverify_kafka.ingest.records import keyed_reader
from streamverify_kafka.kafka.cluster import log, now
from streamverify_kafka.kafka.continuity import Diverged
from streamverify_kafka.kafka.reading import OutOfRange, Reader, Run
from streamverify_kafka.kafka.verifier.sketching import Sketching
from streamverify_kafka.verifier.checkpoints import Checkpoint, JudgeState, KeyState, unpack
from streamverify_kafka.verifier.keyed_sketcher import KeyedSketcher, new_reading
from streamverify_kafka.wire.messages import Partition

_LONGEST_BETWEEN_LOOKS = 1000
_BETWEEN_LOOKS_PAST_HOLES = 100


class KeyedSketching(Sketching):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._states = Reader(self._cluster, "verifier")
        self._follows_states = False
        self._keys = KeyState()
        self._ends: dict[Partition, tuple[int, int]] = {}  # an end offset, and a time before it was the end
        self._fed: set[Partition] = set()  # since they were resumed, so the reader's position is theirs
        self._looked_for_ends = self._looked_past_holes = 0

    @property
    def _keyed(self) -> dict[Partition, KeyedSketcher]:
        return cast(dict[Partition, KeyedSketcher], self._sketchers)

    def _reader(self) -> Any:
        return keyed_reader(self._cluster.config.input)

    def step(self, owned: frozenset[Partition]) -> bool:
        self._read_states()
        if not self._keys.reading:
            return False  # the first judge is about to begin one
        if outdated := [each for each in self._keyed.values() if each.progress.reading != self._keys.reading]:
            # At once: the provers have begun too, and the cleaner must not come between us.
            self._resume([each.checkpoint() for each in outdated])
        self._note_compaction()
        try:
            return super().step(owned)
        except Diverged as diverged:
            self._require_the_beginning(diverged)
            self._give_up(diverged)
            return True

    def _read_states(self) -> None:
        states, found = self._logs.states, []
        if not self._follows_states:
            self._states.follow(self._cluster.ends([states]))
            found.append(self._logs.latest_state(fenced=False) or JudgeState())
            self._follows_states = True
        for event in self._states.poll(100):
            self._follows_states &= not isinstance(event, OutOfRange)
            opened = (
                (self._logs.open(states, each) for each in event.messages) if isinstance(event, Run) else ()
            )
            found += [unpack(each, JudgeState) for each in opened if each]
        known = [self._keys, *(each.keys for each in found)]
        self._keys = max(known, key=lambda keys: (keys.reading, len(keys.origins)))

    def _resume(self, checkpoints: list[Checkpoint]) -> None:
        resumed = [
            each
            if each.progress.reading == self._keys.reading
            else new_reading(
                each.partition, self._keys.origins.get(each.partition, each.origin), self._keys.reading, now()
            )
            for each in checkpoints
        ]
        diverged = None
        try:
            self._input.follow({each.partition: each.position for each in resumed})
        except Diverged as found:
            self._require_the_beginning(diverged := found)
        for each in resumed:
            self._sketchers[each.partition] = KeyedSketcher(self._plan, self._secret, self._records, each)
            self._ends.pop(each.partition, None)
            self._fed.discard(each.partition)
            self._at_end.discard(each.partition)
        self._note_compaction()
        if diverged:
            self._give_up(diverged)

    def _require_the_beginning(self, diverged: Diverged) -> None:
        if self._keys.cut_short(self._cluster.starts(self._topics.partitions)):
            raise diverged

    def _give_up(self, diverged: Diverged) -> None:
        """The clock goes on cutting, so the judge hears of it, and begins a new reading."""
        log.warning("%s; the input will be read again", diverged.fault)
        self._input.leave(set(self._sketchers))
        self._at_end |= self._sketchers.keys()
        for sketcher in self._keyed.values():
            sketcher.spoil(diverged.fault)

    def _note_compaction(self) -> None:
        """A topic that has been compacted may have holes, whatever its settings are now."""
        for partition, sketcher in self._keyed.items():
            if (lasting := self._topics.tombstones_last(partition.topic)) is not None:
                sketcher.tombstones_last = lasting

    def on_records(self, run: Run) -> None:
        super().on_records(run)
        self._fed.add(run.partition)

    def _look_past_holes(self, moment: int) -> None:
        """Among busy transactions a fetch is seldom empty, and only then does the reader report the end."""
        holed = {place for place, each in self._keyed.items() if each.progress.holes}
        unsure = (holed & self._fed) - self._at_end
        if unsure and abs(moment - self._looked_past_holes) >= _BETWEEN_LOOKS_PAST_HOLES:
            self._looked_past_holes = moment
            ends = self._cluster.ends(unsure)
            self._at_end |= {place for place in unsure if self._input.reader.position(place) >= ends[place]}

    def _tick(self, moment: int) -> None:
        self._look_past_holes(moment)
        super()._tick(moment)
        for partition, sketcher in self._keyed.items():
            seen = self._ends.get(partition)
            if seen and sketcher.offset >= seen[0] and not sketcher.progress.holes:
                sketcher.was_fresh(self._ends.pop(partition)[1])
        quarters = [each.tombstones_last // 4 for each in self._keyed.values() if each.tombstones_last]
        if abs(moment - self._looked_for_ends) >= min([_LONGEST_BETWEEN_LOOKS, *quarters]):
            self._looked_for_ends = moment
            if wanted := self._sketchers.keys() - self._ends.keys():
                self._ends |= {place: (end, moment) for place, end in self._cluster.ends(wanted).items()}

    def close(self, *, save: bool) -> None:
        self._states.close()
        super().close(save=save)
