"""How users name the objects of a matrix stream, and which parts an update of each must have."""

from streamverify_kafka.wire.matrices import BY_COLUMN, BY_ROW, MATRICES, Object

WITH_ROW = (*MATRICES, *BY_ROW)
WITH_COLUMN = (*MATRICES, *BY_COLUMN)
FLAGS = (Object.FREE, Object.MAXIMIZE)  # only for these does a missing amount mean 1

_BY_NAME = {member.name.lower(): member for member in Object} | {"b": Object.AT_MOST}
_SHOWN_LENGTH = 40


def name_of(member: Object) -> str:
    return member.name if member in MATRICES else member.name.lower()


def object_named(text: str | None) -> Object:
    """The object that a user's word stands for, in any case; None is A. Raises ValueError."""
    if text is None:
        return Object.A
    word = text.lower()
    if word in _BY_NAME:
        return _BY_NAME[word]
    if word in ("integer", "binary"):
        raise ValueError(f"the object is {word!r}, and integer variables are not supported")
    shown = repr(text[:_SHOWN_LENGTH]) + "..." * (len(text) > _SHOWN_LENGTH)
    raise ValueError(f"the object is {shown}, and must be one of {', '.join(map(name_of, Object))}")


def check_parts(member: Object, *, row: bool, column: bool, amount: bool = True) -> None:
    """Raises ValueError unless the parts that are present are those that the object takes."""
    for part, present, takers in (("row", row, WITH_ROW), ("column", column, WITH_COLUMN)):
        if present and member not in takers:
            raise ValueError(f"{name_of(member)} takes no {part}; leave the {part} out")
        if not present and member in takers:
            raise ValueError(f"{name_of(member)} needs a {part}, and there is none")
    if not amount and member not in FLAGS:
        raise ValueError(f"{name_of(member)} needs an amount, and there is none")
