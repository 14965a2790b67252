"""Vector streams, and their entries by brute force. An update is (index, vector, amount, delta)."""

from collections import Counter

from streamverify_kafka.wire.names import node_id
from streamverify_kafka.wire.updates import Shape
from tests.checks.truth import Truth, Update


def vector_shape(dimension: int | None = None, decimals: int = 0) -> Shape:
    return Shape(True, decimals, dimension, additive=True, vectors=True)


def as_vector_stream(updates: list[tuple], shape: Shape) -> tuple[list[tuple], Shape]:
    """A graph's updates, just as awkward, with each target turned into a vector's number."""
    stream = [(source, node_id(str(target)) % 2, *rest) for source, target, *rest in updates]
    return stream, vector_shape(shape.nodes and max(shape.nodes, 2), shape.weight_decimals)


def entries(truth: Truth, vector: int) -> Counter:
    """Those that are not 0, as exact fractions in the user's units."""
    own = (edge for edge in truth.listed if edge.target == str(vector) and edge.weight)
    return Counter({edge.source: truth.amount(edge.weight) for edge in own})


def could_wrap(problem, degree: int) -> bool:
    mass = sum(abs(update.weight * update.delta) for update in (Update(*each) for each in problem.updates))
    return problem.shape.nodes is not None and mass**degree >= 2**60


# Entry 2 has a total but no net update, and entry 3 the reverse.
SAMPLE = [(0, 0, 2), (0, 1, -1), (2, 0, 7), (2, 0, 5, -1), (3, 1, 4), (3, 1, -4), (4, 0, 90), (1, 1, 1, -1)]
