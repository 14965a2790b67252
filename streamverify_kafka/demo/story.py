"""What the demo shows. Each verdict is read from the verdict topic; a surprise ends it with an error."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from streamverify_kafka.demo import payments
from streamverify_kafka.demo.stage import TOO_BIG, Stage
from streamverify_kafka.errors import InputError, UnavailableError
from streamverify_kafka.ingest.files import GraphFile
from streamverify_kafka.kafka.cluster import Cluster
from streamverify_kafka.kafka.loading import EdgeWriter
from streamverify_kafka.wire.sketch import SKETCH_BYTES
from streamverify_kafka.wire.updates import Shape, Updates
from streamverify_kafka.wire.verdict import Verdict

_MOST_UPDATES = 250_000
_EDGE_BYTES = 24  # two ids and a weight


def tell(
    graph: GraphFile | None,
    load: Callable[[Cluster, GraphFile], None],
    say: Callable[[str], None],
    show: Callable[[Verdict], None],
) -> None:
    updates = sum(len(block.updates) for block in graph.blocks()) if graph else 0
    if updates > _MOST_UPDATES:
        raise InputError(TOO_BIG)
    shape = graph.shape if graph else Shape(weight_decimals=payments.DECIMALS)
    queries = {"rings": "dag"} if shape.directed else {}
    if graph:
        queries["islands"] = "components"

    with ExitStack() as opened:
        stage = Stage(opened, shape, "packed" if graph else "json", queries)
        writer = opened.enter_context(closing(EdgeWriter(stage.cluster)))

        def send(more: Updates, decimals: int = 0) -> None:
            nonlocal updates
            writer.write(more, decimals)
            writer.flush()
            updates += len(more)

        def verdicts(accepted: bool) -> list[Verdict]:
            given = [stage.verdict(query, updates) for query in queries]
            for verdict in given:
                if verdict.accepted != accepted:
                    stage.require_nothing_dropped("demo.annotations")
                    raise UnavailableError(
                        f"the demo did not expect this verdict: {verdict.to_json().decode()}"
                    )
                show(verdict)
            return given

        say(f"An embedded Kafka broker is on {stage.broker.address}.")
        verifier, prover = stage.start("verifier"), stage.start("prover")
        say(f"The verifier is process {verifier}, and the prover is process {prover}.")
        if graph:
            load(stage.cluster, graph)
            stage.require_nothing_dropped("edges")
            say(f"\n1. The file's {updates:,} updates are in the topic.")
        else:
            send(payments.ordinary_payments(), payments.DECIMALS)
            say(f"\n1. {updates:,} payments stream in. Is the graph free of cycles?")
        first = verdicts(accepted=True)[0] if updates else None
        answer = first.answer or {} if first else {"nodes": 0, "edges": 0}

        say("\n2. Three new accounts pass money around in a ring.")
        send(payments.ring_payments(0, +1))
        verdicts(accepted=True)

        say("\n3. The last of those payments is reversed: its edge is deleted.")
        send(payments.ring_payments(2, -1))
        patched = verdicts(accepted=True)[0].proof

        say("\n4. A dishonest prover takes over. The payment is made again, and its proof leaves it out.")
        stage.stop("prover")
        stage.start("liar")
        send(payments.ring_payments(2, +1))
        verdicts(accepted=False)

        size, partitions = answer["edges"] * _EDGE_BYTES, writer.topic.size
        say(
            f"\nThe graph: {answer['nodes']:,} nodes and {answer['edges']:,} edges, {size:,} bytes as a list."
        )
        if first and patched.base:
            say(f"The proof of step 1: {first.proof.bytes:,} bytes. Step 3 patched it in {patched.bytes:,}.")
        state = f"{partitions * SKETCH_BYTES} bytes ({SKETCH_BYTES} a partition) and a few hashes a query"
        say(f"The verifier's state: {state}, whatever the graph's size.")
