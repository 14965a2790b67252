"""The reference for both kinds of program: every active set is tried, in fractions."""

from fractions import Fraction
from itertools import combinations, product
from operator import mul

from tests.checks.matrices import matrix_shape, scattered
from tests.checks.problem import Problem


def program(kind, *updates, decimals=0, **params):
    return Problem(kind, updates, params, matrix_shape(decimals))


SAMPLES = [
    program("qp", ("Q", 1, 1, 3), ("c", None, 1, -1)),
    program("qp", ("upper", None, 1, -1)),
    program("qp", ("c", None, 1, -1)),
    program("qp", ("Q", 1, 1, -1)),
]
TRADEOFF_SAMPLES = SAMPLES[:1]


def random_program(random, kind):
    decimals, wild = random.choice([0, 0, 2, 18]), random.random() < 0.25
    columns, rows = ["x", 0, 7][: random.randint(1, 3)], ["r", 0, "é"][: random.randint(0, 3)]
    sign, entries = random.choice([1, -1]), []

    def number(least=-3, most=3):
        return random.randint(least, most) * 10 ** (random.randint(0, 17) if wild else min(decimals, 17))

    def maybe(chance, *entry):
        entries.extend([entry] * (random.random() < chance))

    for column in columns:
        maybe(0.8, "c", None, column, number())
        maybe(0.3, "lower", None, column, number(-3, 1))
        maybe(0.3, "free", None, column, 1)
        maybe(0.4, "upper", None, column, number(0, 5))
    for row in rows:
        for column in columns:
            maybe(0.8, "A", row, column, number())
        maybe(0.4, "at_least", row, None, number(-4, 1))
        maybe(0.5, "at_most", row, None, number(0, 5))
        maybe(0.2, "equal", row, None, number())
    for _ in range(random.randint(1, 3) if kind == "qp" else 0):
        factor, size = {column: random.randint(-2, 2) for column in columns}, sign * number(1, 1)
        entries += [("Q", i, j, factor[i] * factor[j] * size) for i in columns for j in columns]
    maybe(0.15 if kind == "qp" else 0.04, "Q", *random.choices(columns, k=2), random.choice([-1, number()]))
    maybe(0.5, "offset", None, None, number())
    maybe(sign < 0, "maximize", None, None, 1)
    params = random.choice([{}, {}, {"tolerance": "1e-9"}, {"tolerance": "1e-9", "max_bits": 1}])
    return program(kind, *scattered(random, entries), decimals=decimals, **params)


def random_problem(random):
    return random_program(random, "qp")


def dot(left, right):
    return sum(map(mul, left, right))


def some_solution(equations, unknowns):
    """Each equation ends with its right side. Unknowns that are left open are 0."""
    rest, solved = [list(map(Fraction, each)) for each in equations], {}
    for at in range(unknowns):
        if pivot := next((each for each in rest if each[at]), None):
            rest.remove(pivot)
            pivot = [value / pivot[at] for value in pivot]
            for other in (*rest, *solved.values()):
                if factor := other[at]:
                    other[:] = [own - factor * value for own, value in zip(other, pivot, strict=True)]
            solved[at] = pivot
    if any(each[-1] for each in rest):
        return None
    return [solved[at][-1] if at in solved else 0 for at in range(unknowns)]


def determinant(rows):
    if not rows:
        return 1
    minors = ([row[:at] + row[at + 1 :] for row in rows[1:]] for at in range(len(rows)))
    return sum((-1) ** at * rows[0][at] * determinant(minor) for at, minor in enumerate(minors))


class Dense:
    """A minimum, subject to normal . x >= bound for each of `sides`."""

    def __init__(self, truth):
        of, names = truth.of, truth.columns
        self.sign = sign = -1 if of["maximize"].get((), 0) > 0 else 1
        self.offset, self.c = of["offset"].get((), 0), [sign * of["c"].get(name, 0) for name in names]
        q = [[of["q"].get((i, j), Fraction(0)) for j in names] for i in names]
        self.h = [[sign * (q[i][j] + q[j][i]) / 2 for j in range(len(q))] for i in range(len(q))]
        self.sides = []
        for name in names:
            lower = None if of["free"].get(name, 0) > 0 else of["lower"].get(name, 0)
            self._bound([int(each == name) for each in names], lower, of["upper"].get(name))
        for row in truth.rows:
            stated = (
                [of[each][row] for each in (side, "equal") if row in of[each]]
                for side in ("at_least", "at_most")
            )
            normal = [of["a"].get((row, name), 0) for name in names]
            self._bound(normal, *(sum(parts) if parts else None for parts in stated))

    def _bound(self, normal, lower, upper):
        self.sides += [] if lower is None else [(normal, lower)]
        self.sides += [] if upper is None else [([-each for each in normal], -upper)]

    def _subsets(self, items):
        return (each for size in range(len(self.c) + 1) for each in combinations(items, size))

    def convex(self):
        parts = self._subsets(range(len(self.c)))
        return all(determinant([[self.h[i][j] for j in part] for i in part]) >= 0 for part in parts)

    def allows(self, x, slack=0):
        return all(dot(normal, x) >= bound - slack for normal, bound in self.sides)

    def objective(self, x):
        curved = sum(x[i] * self.h[i][j] * x[j] for i, j in product(range(len(x)), repeat=2))
        return self.offset + self.sign * (dot(self.c, x) + Fraction(curved) / 2)

    def solve(self):
        size, status = len(self.c), "infeasible"
        for active in self._subsets(self.sides):
            tight = [[*normal, *[0] * len(active), bound] for normal, bound in active]
            if (x := some_solution(tight, size)) is None:
                continue
            status = "unbounded" if self.allows(x) else status
            level = [[*self.h[j], *(-normal[j] for normal, _ in active), -self.c[j]] for j in range(size)]
            found = some_solution(tight + level, size + len(active))
            if found is not None and min(found[size:], default=0) >= 0 and self.allows(found[:size]):
                return "optimal", self.objective(found[:size])
        return status, None


def confirm(truth, params, answer, table, linear=False):
    dense, cause = Dense(truth), None
    if linear and truth.of["q"]:
        cause = "the objective has a quadratic part; ask for qp"
    elif not dense.convex():
        cause = f"the objective is not {'convex' if dense.sign > 0 else 'concave'}"
    status, best = (None, None) if cause else dense.solve()
    assert answer.keys() == {"value", "status", "exact", "tolerance", "does_not_apply"}
    assert (answer["status"], answer["does_not_apply"]) == (status, cause)
    if best is None:
        assert [answer["value"], answer["exact"], answer["tolerance"], table] == [None] * 4
        return
    point = {column: Fraction(exact) for column, _, exact in table}
    assert all(point.values()) and list(point) == [name for name in truth.columns if name in point]
    assert all(abs(Fraction(value) / point[column] - 1) < 1e-19 for column, value, _ in table)
    x = [point.get(name, 0) for name in truth.columns]
    if answer["exact"] is not None:
        assert (answer["exact"], answer["tolerance"]) == (str(best), 0)
        assert dense.allows(x) and dense.objective(x) == best
        assert abs(Fraction(answer["value"]) - best) <= abs(best) / 10**19
        return
    unit, tolerance = Fraction(1, 10**truth.shape.weight_decimals), Fraction(params.tolerance)
    assert dense.allows(x, tolerance * unit)
    assert (
        max(abs(Fraction(answer["value"]) - each) for each in (best, dense.objective(x)))
        <= answer["tolerance"]
    )
    assert 0 < answer["tolerance"] <= max(tolerance, 1e-19) * max(abs(best), unit) * 1.02
