"""Reads untrusted bytes under a budget, so that time and memory stay in proportion to a record's size."""

from streamverify_kafka.ingest.records.limits import MAX_DEPTH, MAX_VALUES

_FREE_VALUES = 2048
_VALUES_PER_BYTE = 8


class Cursor:
    """Every method raises ValueError with the cause."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self._allowed = min(MAX_VALUES, _FREE_VALUES + _VALUES_PER_BYTE * len(data))
        self._spent = 0

    def spend(self, values: int, depth: int) -> None:
        self._spent += values
        if self._spent > self._allowed:
            raise ValueError(f"the record's {len(self.data)} bytes expand to over {self._allowed} values")
        if depth > MAX_DEPTH:
            raise ValueError(f"the record is nested more than {MAX_DEPTH} levels deep")

    def skip(self, count: int) -> None:
        if not 0 <= count <= len(self.data) - self.position:
            raise ValueError("the record ends before its schema does")
        self.position += count

    def take(self, count: int) -> bytes:
        self.skip(count)
        return self.data[self.position - count : self.position]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 64, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if value >= 2**64:
                break
            if byte < 0x80:
                return value
        raise ValueError("an integer in the record has more than 64 bits")

    def zigzag(self) -> int:
        value = self.varint()
        return (value >> 1) ^ -(value & 1)
