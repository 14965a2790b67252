"""The simulation with incremental proofs, and a prover that patches."""

from collections.abc import Iterable
from unittest.mock import patch

import numpy as np

from streamverify_kafka.checks.modes.incremental.committed import digest_of
from streamverify_kafka.checks.parts.source import Source
from streamverify_kafka.checks.registry import find_query
from streamverify_kafka.config import Config
from streamverify_kafka.proofs.modes.incremental.chain import patch_of
from streamverify_kafka.proofs.modes.incremental.edit import Edit
from streamverify_kafka.proofs.modes.incremental.kinds import KINDS
from streamverify_kafka.proofs.parts.listing import Listing
from streamverify_kafka.prover.encoding import encode_attempt
from streamverify_kafka.prover.patching import Patcher, can_patch
from streamverify_kafka.prover.proving import WindowGraph
from streamverify_kafka.wire.messages import Request
from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.tables import Rows
from streamverify_kafka.wire.verdict import Verdict
from tests.checks.problem import Problem, Sheet, encode
from tests.checks.queries import confirm
from tests.checks.truth import Update
from tests.verifier.world import World, configure


def configure_patches(*queries: dict, reading=None, **window) -> Config:
    named = [{"name": query["kind"], "proof": "incremental", **query} for query in queries]
    return Config.model_validate({**dict(configure((), reading, **window)), "queries": named})


def _but_for_digest(answer: dict) -> dict:
    return answer | {"table": answer.get("table", {}) | {"digest": None}}


class PatchWorld(World):
    def __init__(self, config: Config, partitions: int = 1) -> None:
        super().__init__(config, partitions)
        self.patcher = Patcher()
        self.versions = {}  # by request, the prover's tables after its patch
        self.wholes = 0  # how often the prover has needed the whole window

    def whole(self, request: Request) -> WindowGraph:
        self.wholes += 1
        values = [each.value for each in self.records_of(request.spans)]
        return self.store.window(request.spans) or WindowGraph.of(
            request.shape, [self.reader.read(values).updates]
        )

    def listings(self, request: Request) -> Iterable[Listing]:
        self.follow()
        listings = list(self.patcher.listings(request, self.store, lambda: self.whole(request)))
        self.versions[request.id] = self.patcher.chains[request.query][1].versions[-1]
        self.store.release(request.spans)
        return listings

    def proof(self, request: Request, attempt: int = 0) -> list[bytes]:
        if not can_patch(request):
            return super().proof(request, attempt)
        self.sent[request.id] = sheets = [Sheet.of(listing) for listing in self.listings(request)]
        listings = (sheet.listing() for sheet in sheets)
        return list(encode_attempt(listings, bytes.fromhex(request.id), attempt.to_bytes(8)))

    def confirm(self, verdict: Verdict) -> None:
        """The answer and the patched table are true by networkx, and the tables pass as a replay."""
        if verdict.proof.mode != "incremental" or not verdict.accepted:
            return super().confirm(verdict)
        contents = [record.content for record in self.records_of(verdict.window.offsets)]
        updates = [content for content in contents if isinstance(content, Update)]
        problem = Problem(verdict.kind, updates, verdict.params, self.plan.shape)
        version, sheets = (each[verdict.proof.location.request] for each in (self.versions, self.sent))
        confirm(problem, verdict.answer, self._table(problem, verdict, version, sheets), "incremental")
        with patch.object(Source, "canonical", False):
            again = problem.judge(encode(self._as_replay(verdict.query, version)))
        assert again.reason is None and _but_for_digest(again.answer) == _but_for_digest(verdict.answer)
        return None

    def from_nothing(self, query: str, version) -> Iterable[Listing]:
        edits = [Edit.whole(tree) for tree in (version.nodes, version.edges, version.names)]
        return patch_of(KINDS[self.config.tasks()[query].query.kind], None, version, edits)

    def _as_replay(self, query: str, version) -> list[Sheet]:
        """The rows of a patch from the empty tables, without its trees."""
        whole = [Sheet.of(listing) for listing in self.from_nothing(query, version)]
        nodes, edges, names = (
            Sheet(table, [row for sheet in whole if sheet.table.name == table.name for row in sheet.rows])
            for table in (tree.committed.table for tree in (version.nodes, version.edges, version.names))
        )
        cases, walks = (
            [sheet for sheet in whole if list(sheet.table.columns) == [only]] for only in ("case", "node")
        )
        return [*cases, nodes, edges, *walks, names]

    def _table(self, problem: Problem, verdict: Verdict, version, sheets) -> list[tuple] | None:
        summary = verdict.answer.get("table")
        outputs = [
            each for each in find_query(verdict.kind).outputs if summary and each.name == summary["name"]
        ]
        if not outputs or outputs[0].table.name != "nodes":
            return problem.full_table(verdict.answer, sheets)
        rows = np.array(
            [column.tolist() for column in outputs[0].select(Rows(version.nodes.columns()))], object
        ).T
        assert (summary["digest"], summary["rows"]) == (digest_of(version.nodes.root), len(rows))
        names = {node_id(str(end)): str(end) for update in problem.updates for end in update[:2]}
        held = outputs[0].columns.values()
        table = [
            tuple(
                names.get(cell, str(cell)) if meaning == "node" else cell
                for cell, meaning in zip(row, held, strict=True)
            )
            for row in rows
        ]
        if verdict.kind != "components":
            return table
        # Any member may name a component. The reference names it after its first, and rows are in id order.
        assert {(root, root) for _, root in table} <= set(table)
        first = {root: node for node, root in reversed(table)}
        return [(node, first[root]) for node, root in table]
