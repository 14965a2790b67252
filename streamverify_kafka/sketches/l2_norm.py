"""The l2 norm of a vector within a factor 1 + epsilon, given a set of s values that it is promised to be in.

Cut the logarithms into steps of length g = 2 ln(1 + epsilon), and answer with the middle of the step that
holds the estimate. The cuts must not depend on the seed, and no promised value may be near one. Modulo g the
promised logarithms are s points on a circle, so the cuts go through the middle of the widest gap. That leaves
a margin h >= g / 2s between every promised value and every cut.

If F2 is estimated within a relative error of 1 - exp(-2h), the estimated norm's logarithm is within h of the
true one, so both lie in one step. The answer is then the same for every seed, and within g / 2 of the truth.
`SecondMoment` does that except with probability `failure`, in O(s^2 / epsilon^2) cells a row. The zero vector
has zero cells, so it is told apart exactly. An estimate farther than h from every promised value shows, with
the same confidence, that the promise is broken.

In a row that meets its error no cell exceeds sqrt(2) times the norm. Norms of up to 2^59 units therefore
never wrap in such a row, whatever the vector was on the way. The grid is worked out in decimal arithmetic,
which is correctly rounded, so that sizes and answers are the same on every machine.
"""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from fractions import Fraction
from itertools import islice, pairwise
from math import floor

from streamverify_kafka.algebra.field import Elements, P
from streamverify_kafka.errors import InputError
from streamverify_kafka.ingest.python.edges import Block
from streamverify_kafka.sketches.linear import LinearSketch, refuse_rounding
from streamverify_kafka.sketches.moments import SecondMoment, rows_for
from streamverify_kafka.sketches.parameters import failure_chance, integer, number, relative_error
from streamverify_kafka.wire.updates import MAX_DECIMALS, Shape

MAX_PROMISED = 10_000

_ARITHMETIC = Context(prec=40, rounding=ROUND_HALF_EVEN, Emin=-9999, Emax=9999, traps=[])


def _promised_values(promised: Iterable[float], decimals: int) -> list[float]:
    try:
        given = (
            [] if isinstance(promised, (str, bytes, Mapping)) else list(islice(promised, MAX_PROMISED + 1))
        )
    except TypeError:
        given = []
    if not 1 <= len(given) <= MAX_PROMISED:
        raise InputError(f"promised must list from 1 to {MAX_PROMISED:,} values that the norm can have")
    name = f"with weight_decimals = {decimals}, a promised norm"
    return sorted({number(name, value, 0, 2**59 / 10**decimals) for value in given})


class _Grid:
    def __init__(self, promised: list[float], epsilon: float) -> None:
        with localcontext(_ARITHMETIC):
            self._step = step = 2 * (1 + Decimal(epsilon)).ln()
            self._logs = [Decimal(value).ln() for value in promised if value]
            circle = sorted(log - step * floor(log / step) for log in self._logs) or [Decimal(0)]
            gap, start = max((b - a, a) for a, b in pairwise([*circle, circle[0] + step]))
            self._margin, self._cut = gap / 2, start + gap / 2
            self.error = Fraction(1 - (-gap).exp())

    def rounded(self, square: Fraction) -> float | None:
        """The middle of the step that holds the root of a positive number, if a promised value is near."""
        with localcontext(_ARITHMETIC):
            log = (Decimal(square.numerator) / square.denominator).ln() / 2
            if all(abs(log - promised) > self._margin for promised in self._logs):
                return None
            steps = floor((log - self._cut) / self._step) + Decimal("0.5")
            return float((self._cut + steps * self._step).exp())


class L2NormSketch(LinearSketch):
    """Takes the entries (index, amount) of one vector. Amounts add up, and may be negative."""

    _KIND = "l2_norm"
    _TO_SHRINK = "raise epsilon, or promise fewer values"

    def __init__(
        self,
        *,
        dimension: int,
        promised: Iterable[float],
        epsilon: float,
        seed: int,
        failure: float = 0.01,
        weight_decimals: int = 6,
    ) -> None:
        dimension = integer("dimension", dimension, 1, P)
        decimals = integer("weight_decimals", weight_decimals, 0, MAX_DECIMALS)
        values = _promised_values(promised, decimals)
        epsilon, failure = relative_error(epsilon), failure_chance(failure)
        self._grid = _Grid(values, epsilon)
        self._squares = SecondMoment(self._grid.error, rows_for(failure))
        parameters = {
            "dimension": dimension,
            "promised": values,
            "epsilon": epsilon,
            "failure": failure,
            "weight_decimals": decimals,
        }
        shape = Shape(weight_decimals=decimals, nodes=dimension, additive=True, vectors=True)
        super().__init__(parameters, seed, shape, self._squares.cells)

    def _fold(self, cells: Elements, block: Block) -> None:
        refuse_rounding(block, self._shape)
        if block.updates.target.any():
            raise InputError(
                "an update is for vector 1, but the sketch holds one vector; give (index, amount)"
            )
        self._squares.fold(cells, self._draw, block.updates.source, block.updates.weight)

    def result(self) -> float:
        """The norm within a factor 1 + epsilon. Raises `InputError` if no promised value is near."""
        square = Fraction(self._squares.estimate(self._cells), 100**self._shape.weight_decimals)
        if square == 0 and 0 in self._parameters["promised"]:
            return 0.0
        if square == 0 or (norm := self._grid.rounded(square)) is None:
            raise InputError(
                f"the norm is about {float(square) ** 0.5:.4g}, which is not among the promised values; "
                "merge every part of the stream first, or correct promised"
            )
        return norm
