"""The judge: asks the prover about each window and each ad hoc question, and gives one verdict on each.

Its driver must commit the outbox's cuts and verdicts in one transaction with `state()`. A judge that
starts from that state then asks again what was still open, and never what already has a verdict.
"""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Protocol

from msgspec import UNSET, structs

from streamverify_kafka.checks.mode import INCREMENTAL, Unavailable
from streamverify_kafka.checks.modes.incremental.keys import KeySupply
from streamverify_kafka.checks.modes.incremental.mode import BaseSupply
from streamverify_kafka.verifier.attempt import Accepted, Task
from streamverify_kafka.verifier.bases import Bases, advised
from streamverify_kafka.verifier.case import Case
from streamverify_kafka.verifier.checkpoints import Checkpoint, Cut, JudgeState, KeyState, Lane
from streamverify_kafka.verifier.cutter import Cutter
from streamverify_kafka.verifier.key_lane import KeyLane, keyed_part
from streamverify_kafka.verifier.plan import AD_HOC, Plan
from streamverify_kafka.verifier.points import Points
from streamverify_kafka.verifier.verdicts import make_verdict
from streamverify_kafka.verifier.windows import Interval, next_window
from streamverify_kafka.wire.chunks import addressee
from streamverify_kafka.wire.messages import (
    KEYS_QUERY,
    MAX_QUESTION_BYTES,
    Challenge,
    Partition,
    Question,
    Reading,
    Request,
    decode,
    encode,
)
from streamverify_kafka.wire.rejection import Code, Rejected
from streamverify_kafka.wire.solution import PART_MAGIC
from streamverify_kafka.wire.verdict import Verdict, Window, moment

MAX_PENDING_QUESTIONS = 64
MAX_OPEN_QUESTIONS = 4
MAX_WAITING_BYTES = 2**22
_WINDOWS_A_STEP = 100
# Time in which the judge was itself frozen or cut off does not count toward a prover's timeout.
_LONGEST_STEP = 2000
# A proof leaves its topic after a day, and the newest verdict must not be left without its full table.
_LONGEST_REPEAT = 6 * 3_600_000
# A lane that asks nothing. A query that is added to the configuration starts where this one stands.
_PACER = ""


class Logs(Protocol):
    """What the judge looks up. Each find gives the first record at or after a position, and its position."""

    def find_checkpoint(self, partition: Partition, position: int) -> tuple[int, Checkpoint] | None: ...
    def latest_checkpoint(self, partition: Partition) -> Checkpoint | None: ...
    def find_cut(self, position: int) -> tuple[int, Cut] | None: ...
    def input_starts(self) -> dict[Partition, int]: ...
    def input_ends(self) -> dict[Partition, int]: ...


@dataclass
class Outbox:
    requests: list[Request] = field(default_factory=list)
    challenges: list[Challenge] = field(default_factory=list)
    cuts: list[Cut] = field(default_factory=list)
    verdicts: list[tuple[Verdict, int]] = field(default_factory=list)  # with the milliseconds that it took
    key_proofs: list[tuple[int, int]] = field(default_factory=list)  # accepted bytes, and milliseconds
    reading: Reading | None = None
    junk: int = 0  # records that were no new question, or answered no open request


@dataclass
class _Standing:
    """A configured query."""

    task: Task | None
    done: Lane
    reached: Lane  # beyond `done` by the window that is open, and any that were passed over
    case: Case | None = None
    passed_over: int = 0
    proved: tuple[Interval, Accepted] | None = None  # what to repeat if the next window is no different
    proved_at: int = 0


@dataclass
class _Asked:
    question: Question
    task: Task
    ends: dict[Partition, int] | None = None
    taken_up: int = 0
    cut: Cut | None = None
    case: Case | None = None


class Judge:
    def __init__(
        self, plan: Plan, key: bytes, tasks: Mapping[str, Task], state: JudgeState, logs: Logs
    ) -> None:
        self.outbox = Outbox()
        self._plan, self._key, self._logs = plan, key, logs
        self._serial, self._next_question = state.serial, state.next_question
        self._issued = state.issued
        self._cutter = Cutter(state, logs.find_checkpoint)
        self.keys: KeyLane | None = None
        if plan.shape.keyed:
            self.keys = KeyLane(plan, key, state.keys, self._cutter, logs.input_starts)
        self._points = Points(plan, key, state)
        self._bases = Bases(key, tasks, state.chains)
        self._standing: dict[str, _Standing] = {}
        for name in (_PACER, *tasks):
            lane = state.lanes.get(name, state.lanes.get(_PACER, Lane()))
            self._standing[name] = _Standing(tasks.get(name), lane, lane)
        self._asked: list[_Asked] = []
        self._now = self._attention = 0
        for question in state.questions:
            self._admit(decode(question, Question))

    def state(self) -> JudgeState:
        self._serial += 1
        return JudgeState(
            self._serial,
            self._cutter.boundary,
            self._cutter.last,
            dict(self._cutter.cursors),
            {name: standing.done for name, standing in self._standing.items()},
            self._next_question,
            [encode(asked.question) for asked in self._asked],
            self._points.salt,
            self._points.spent_through,
            self._issued,
            chains=dict(self._bases.chains),
            keys=self.keys.state if self.keys else KeyState(),
        )

    def on_question(self, data: bytes, offset: int) -> None:
        self._next_question = offset + 1
        if data.startswith(PART_MAGIC):  # a solution's rows, for the prover
            return
        try:
            question = decode(data if len(data) <= MAX_QUESTION_BYTES else b"", Question)
        except ValueError:
            question = None
        # An id belongs to the first question that bears it, so a copy cannot bring about a second verdict.
        if question is None or any(asked.question.id == question.id for asked in self._asked):
            self.outbox.junk += 1
        else:
            self._admit(question if question.id else structs.replace(question, id=secrets.token_hex(12)))

    def on_chunk(self, data: bytes, topic: str, partition: int, offset: int) -> None:
        request = addressee(data)
        case = next((case for case in self._cases() if case.id == request), None)
        if case is None:
            self.outbox.junk += 1
        else:
            case.hear(data, topic, partition, offset)

    @property
    def full(self) -> bool:
        """While it is, the driver must bring no more chunks."""
        return sum(case.waiting_bytes for case in self._cases()) >= MAX_WAITING_BYTES

    def check_chunks(self) -> bool:
        """One of each request, so that a costly proof holds up no other. Returns whether there was any."""
        waiting = [case for case in self._cases() if case.waiting_bytes]
        for case in waiting:
            if outcome := case.take_turn():
                self._close(case, outcome)
            else:
                self.outbox.challenges += case.challenges
                case.challenges.clear()
        return bool(waiting)

    def step(self, now: int, partitions: Sequence[Partition]) -> None:
        if not self._now:
            self._points.begin(now)
        self._attention += min(max(now - self._now, 0), _LONGEST_STEP)
        self._now = now
        for case in self._cases():
            if self._overdue(case.opened):
                self._close(case, self._timeout("no complete proof came", "the prover"))
        waiting = [case.id for case in self._cases()]
        if self.keys:
            self.outbox.reading = self.keys.begin_reading(now) or self.outbox.reading
        while len(self.outbox.cuts) < _WINDOWS_A_STEP and (cut := self._next_cut(partitions)):
            self.outbox.cuts.append(cut)
        for name, standing in self._standing.items():
            self._advance(name, standing)
        for asked in self._asked[:MAX_OPEN_QUESTIONS]:
            if asked.case is None:
                self._take_up(asked)
        if opened := [case for case in self._cases() if case.id not in waiting]:
            for case in opened:
                if case.query in self._bases.chains:
                    case.supply = self._bases.supply(case.query)
                elif case.query != KEYS_QUERY:
                    case.supply, case.since = self._points.supply(case.query, case.task, case.interval)
                case.supply.given = settled.chance if (settled := case.interval.end.settled) else 0.0
            keep = self._keep()
            self.outbox.requests += [self._request(case, keep) for case in opened]

    def _next_cut(self, partitions: Sequence[Partition]) -> Cut | None:
        if self.keys:
            return self.keys.next_cut(partitions, self._now, self._attention)
        return self._cutter.next_cut(partitions)

    def _cases(self) -> list[Case]:
        holders: list[_Standing | _Asked | KeyLane | None] = [
            *self._standing.values(),
            *self._asked,
            self.keys,
        ]
        return [holder.case for holder in holders if holder and holder.case]

    def _obstacle(self, interval: Interval) -> Rejected | None:
        return interval.obstacle() or (self.keys.obstacle(interval.end) if self.keys else None)

    def _advance(self, name: str, standing: _Standing) -> None:
        for _ in range(_WINDOWS_A_STEP):
            if standing.case or not (found := next_window(self._plan, standing.reached, self._logs.find_cut)):
                return
            standing.reached, interval = found
            if standing.task is None:
                standing.done = standing.reached
            elif self._plan.skip_backlog and next_window(self._plan, standing.reached, self._logs.find_cut):
                standing.passed_over += 1
            else:
                case = standing.case = Case(self._key, name, standing.task, interval, self._attention)
                if obstacle := self._obstacle(interval):
                    self._close(case, obstacle)
                elif (
                    standing.proved
                    and standing.proved[0].sketch == interval.sketch
                    and self._now - standing.proved_at < _LONGEST_REPEAT
                ):
                    self._close(case, standing.proved[1])

    def _admit(self, question: Question) -> None:
        # The state holds these and a cut, and must fit one Kafka record even if the cut is large.
        most = MAX_PENDING_QUESTIONS - (self._plan.shape.verifier_memory or 0) // (2 * MAX_QUESTION_BYTES)
        try:
            if len(self._asked) >= most:
                raise Rejected(Code.INVALID_QUERY, f"{most} questions are waiting; ask later")
            task = Task.of(question, self._plan.shape, self._plan.max_proof_size)
            self._asked.append(_Asked(question, task))
        except Rejected as refusal:
            self._refuse(question, refusal)

    def _take_up(self, asked: _Asked) -> None:
        if asked.ends is None:
            asked.ends, asked.taken_up = self._logs.input_ends(), self._attention
        latest = [found for partition in asked.ends if (found := self._logs.latest_checkpoint(partition))]
        fit = [each for each in latest if not self.keys or self.keys.can_cut_at(each)]
        if not asked.cut and sum(each.offset >= asked.ends[each.partition] for each in fit) == len(
            asked.ends
        ):
            cut = self.keys.settle(Cut.of(0, fit), self._attention) if self.keys else Cut.of(0, fit)
            asked.cut, asked.case = (cut, None) if isinstance(cut, Cut) else (None, cut)
        if asked.cut:
            interval = Interval(None, asked.cut, None, self._now)
            asked.case = Case(self._key, AD_HOC, asked.task, interval, self._attention)
            if obstacle := self._obstacle(interval):
                self._close(asked.case, obstacle)
        elif not asked.case and self._overdue(asked.taken_up):
            self._asked.remove(asked)
            self._refuse(asked.question, self._timeout("the input was not read to its end", "the verifiers"))

    def _overdue(self, since: int) -> bool:
        return self._attention - since > self._plan.timeout

    def _timeout(self, what: str, who: str) -> Rejected:
        seconds = self._plan.timeout / 1000
        return Rejected(Code.TIMEOUT, f"{what} within {seconds:g} s; look at {who}, or raise window.timeout")

    def _keep(self) -> dict[Partition, int]:
        """For each partition, the least offset that an open or later request can start or end at."""
        slowest = self._logs.find_cut(min(standing.reached.start for standing in self._standing.values()))
        cuts = [slowest[1] if slowest else Cut.of(0, [])]
        cuts += [asked.case.interval.end for asked in self._asked if asked.case]
        cuts += self._points.oldest_cuts()
        cuts += [self.keys.state.proved or Cut.of(0, [])] if self.keys else []
        cuts += [asked.cut for asked in self._asked if asked.cut]
        cuts += [case.since.start or case.since.end for case in self._cases() if case.since]
        shared = set.intersection(*(set(cut.marks) for cut in cuts))
        return {partition: min(cut.marks[partition].offset for cut in cuts) for partition in shared}

    def _request(self, case: Case, keep: Mapping[Partition, int]) -> Request:
        question, mode, supply = case.task.question, case.task.mode, case.supply
        bases = [base.id.hex() for base in supply.bases] if isinstance(supply, BaseSupply) else UNSET
        params = question.params
        if isinstance(mode, Unavailable) and not case.task.query.interactive:
            params = case.task.query.own(params)
        return Request(
            id=case.id.hex(),
            query=case.query,
            kind=question.kind,
            params=params,
            # Any prover can answer with a replay, also one that has never heard of bases.
            proof="replay" if mode.name == INCREMENTAL else mode.name,
            bases=[supply.base.id] if isinstance(supply, KeySupply) else bases,
            shape=self._plan.shape,
            reading=self._plan.reading,
            ad_hoc=any(asked.case is case for asked in self._asked),
            deadline=self._now + self._plan.timeout,
            max_proof_size=case.task.max_proof_size,
            solution=question.solution,
            spans=(replace(case.interval, start=None) if self.keys else case.interval).spans(keep),
            since=case.since.spans(keep) if case.since else None,
            keyed=keyed_part(case) if self.keys else UNSET,
        )

    def _close(self, case: Case, outcome: Accepted | Rejected) -> None:
        if self.keys and case.query == KEYS_QUERY:
            cut = self.keys.close(case, outcome)
            size = outcome.proof.bytes if isinstance(outcome, Accepted) else 0
            self.outbox.key_proofs.append((size, self._attention - case.opened))
            if asked := next((each for each in self._asked if each.case is case), None):
                asked.cut, asked.case = cut, None
            else:
                self.outbox.cuts.append(cut)
            return
        if self.keys and isinstance(outcome, Rejected) and not self._obstacle(case.interval):
            self.keys.hear(case.interval.end, outcome)
        standing = self._standing.get(case.query)
        window = case.interval.window(standing.passed_over if standing else 0)
        plan, task = self._plan, case.task
        accepted = outcome if isinstance(outcome, Accepted) else None
        if accepted and standing and standing.proved:
            changed = case.interval.updates_since(standing.proved[0])
            outcome = replace(accepted, proof=advised(task, accepted.proof, window.updates, changed))
        warnings = plan.expectations.warnings(task, window, case.interval.doubts, outcome)
        verdict = make_verdict(
            plan.name, case.query, task.question, plan.shape, window, outcome, warnings, self._issue()
        )
        self.outbox.verdicts.append((verdict, self._attention - case.opened))
        if case.query in self._bases.chains:
            self._bases.close(case.query, case.supply, verdict.id, accepted.kept if accepted else None)
        elif accepted:
            self._points.keep(case.query, case.interval, accepted.kept)
        if standing is None:
            self._asked = [asked for asked in self._asked if asked.case is not case]
            return
        standing.done, standing.case, standing.passed_over = standing.reached, None, 0
        if isinstance(outcome, Accepted) and outcome.proof.repeats is None:
            repeated = outcome.proof.model_copy(update={"bytes": 0, "repeats": verdict.id})
            standing.proved = case.interval, Accepted(outcome.answer, repeated)
            standing.proved_at = self._now

    def _issue(self) -> datetime:
        """Later for each verdict, whatever the clock does, so that readers can tell a copy from news."""
        self._issued = max(self._issued + 1, self._now * 1000)
        return moment(0) + timedelta(microseconds=self._issued)

    def _refuse(self, question: Question, reason: Rejected) -> None:
        window = Window(end=moment(self._now) if self._now else None)
        verdict = make_verdict(
            self._plan.name, AD_HOC, question, self._plan.shape, window, reason, issued=self._issue()
        )
        self.outbox.verdicts.append((verdict, 0))
