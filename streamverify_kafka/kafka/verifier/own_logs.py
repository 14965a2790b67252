"""Whether our own topics still hold what the judge has read from them and written to them.

A transaction spans several logs, and a broker can lose the end of any one. So the judge's state says how far
each reached, and a new judge goes on only if they still do and hold no later cut. Requests, annotations and
questions can be had again, so a loss there only makes a new judge.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from confluent_kafka import Message

from streamverify_kafka.errors import Outage
from streamverify_kafka.kafka.cluster import Cluster, log, now
from streamverify_kafka.kafka.continuity import Continuity, Diverged, after, beginning_at, is_new_leaders
from streamverify_kafka.kafka.reading import Run, offset_of
from streamverify_kafka.kafka.verifier.sealed import SealedLogs
from streamverify_kafka.verifier.checkpoints import Cut, JudgeState, unpack
from streamverify_kafka.wire.messages import Partition
from streamverify_kafka.wire.positions import Position


class OwnLogs:
    def __init__(self, cluster: Cluster, logs: SealedLogs, state: JudgeState) -> None:
        """Raises `Diverged` if the state and the logs no longer belong together."""
        self._cluster, self._logs = cluster, logs
        self._continuity = Continuity(cluster, "verifier", committed=False)
        verdicts = Partition(cluster.config.topic("verdicts"), 0)
        self.questions = Partition(cluster.config.topic("queries"), 0)
        self._stored = [logs.checkpoints, logs.cuts, verdicts, self.questions]

        vital = {place: at for place, at in state.positions.items() if place != self.questions}
        self._continuity.confirm(vital)
        self._require_no_later_cut(state)
        ends = cluster.ends(self._stored, committed=False)
        self._positions = {place: beginning_at(end) for place, end in ends.items()} | vital
        self._positions[self.questions] = self._next_question(state)

    def _require_no_later_cut(self, state: JudgeState) -> None:
        logs, known = self._logs, state.positions.get(self._logs.cuts, Position(0))
        start, end = self._cluster.starts([logs.cuts])[logs.cuts], self._cluster.ends([logs.cuts])[logs.cuts]
        for message in logs.scanner.scan(logs.cuts, max(start, known.offset), end):
            opened = logs.open(logs.cuts, message)
            if opened and (state.boundary is None or unpack(opened, Cut).boundary > state.boundary):
                if (latest := logs.latest_state(fenced=False)) and latest.serial > state.serial:
                    raise Outage("another verifier has become the judge")
                raise Diverged(logs.states, "the judge's state is older than its cuts")

    def _next_question(self, state: JudgeState) -> Position:
        place = self.questions
        position = state.positions.get(place, beginning_at(state.next_question))
        try:
            self._continuity.confirm({place: position})
        except Diverged as diverged:
            log.warning("%s; going on with the questions asked since the last verdict", diverged.fault)
            return beginning_at(self._cluster.offset_at(place, state.issued // 1000 or now()))
        start = self._cluster.starts([place])[place]
        return position if position.offset >= start else beginning_at(start)

    @property
    def next_question(self) -> int:
        return self._positions[self.questions].offset

    def on_run(self, run: Run) -> None:
        """Before its records are used. A new judge begins with checkpoints that the state already covers."""
        position, last = self._positions.get(run.partition), run.messages[-1]
        if position and (is_new_leaders(run, position) or offset_of(run.messages[0]) < position.offset):
            with _for_the_next_judge():
                self._continuity.confirm_if_led_anew({run.partition: position})
        if not position or position.offset <= offset_of(last):
            self._positions[run.partition] = after(last)

    def on_written(self, last: Mapping[Partition, Message]) -> None:
        """Nobody else writes to these, so their length shows a loss. The judge may not read them all."""
        self._positions |= {place: beginning_at(offset_of(message) + 1) for place, message in last.items()}

    def stored(self) -> dict[Partition, Position]:
        return {place: self._positions[place] for place in self._stored}

    def confirm(self) -> None:
        with _for_the_next_judge():
            self._continuity.confirm_if_led_anew(self._positions)


@contextmanager
def _for_the_next_judge() -> Iterator[None]:
    """It will find out whether the loss reaches into what was committed."""
    try:
        yield
    except Diverged as diverged:
        raise Outage(diverged.fault) from None
