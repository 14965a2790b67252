"""Strict order across chunks, which is how a table shows that it lists nothing twice."""

from streamverify_kafka.algebra.columns import Column


class Increasing:
    def __init__(self) -> None:
        self._last: tuple[int, ...] = ()  # sorts before every row

    def continues(self, *columns: Column) -> bool:
        """Whether these rows, at least one, rise lexicographically from the rows before."""
        rises = columns[-1][:-1] < columns[-1][1:]
        for column in reversed(columns[:-1]):
            rises &= column[:-1] == column[1:]
            rises |= column[:-1] < column[1:]
        joins = self._last < tuple(int(column[0]) for column in columns)
        self._last = tuple(int(column[-1]) for column in columns)
        return joins and bool(rises.all())
