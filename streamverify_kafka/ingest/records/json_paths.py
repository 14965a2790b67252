"""Field paths as a tree, and as a typed decoder that skips every other field."""

from collections.abc import Callable, Iterable, Mapping
from operator import attrgetter
from typing import Any, TypeAlias

import msgspec

from streamverify_kafka.ingest.records.limits import check_depth, check_size
from streamverify_kafka.ingest.records.packed_layout import MAGIC, MATRIX_MAGIC

Tree: TypeAlias = "dict[str, Tree | str]"  # by key: a nested object, or the part of an update found there
Leaves: TypeAlias = Mapping[str, tuple[Any, ...]]  # by part: (type,) if required, else (type, default)


def path_tree(paths: Mapping[str, str]) -> Tree:
    """`paths` gives each part's dotted path. None may be, or lie inside, another: `Fields` sees to it."""
    tree: dict[str, Any] = {}
    for part, path in paths.items():
        *parents, last = path.split(".")
        branch = tree
        for key in parents:
            branch = branch.setdefault(key, {})
        branch[last] = part
    return tree


class Documents:
    """Decodes one record at a time. Records are never joined, so none can run into its neighbour."""

    def __init__(self, paths: Mapping[str, str], leaves: Leaves) -> None:
        self.getters: dict[str, Callable[[Any], Any]] = {}
        self._holder_paths: dict[str, str] = {}
        self.decode_short = msgspec.json.Decoder(self._struct(path_tree(paths), leaves, "")).decode

    def decode(self, value: bytes) -> Any:
        """Raises ValueError with the cause. `decode_short` omits the limits and the explanations."""
        check_size(value)
        check_depth(value)
        try:
            return self.decode_short(value)
        except msgspec.ValidationError as error:
            raise ValueError(f"the record does not match the [input] fields: {error}") from None
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise ValueError(why_not_json(value, error)) from None

    def holders(self, part: str, documents: list[Any]) -> Iterable[Any]:
        """For each document, the object that has `part` as an attribute: faster in bulk than `getters`."""
        path = self._holder_paths[part]
        return map(attrgetter(path), documents) if path else documents

    def _struct(self, tree: Tree, leaves: Leaves, prefix: str) -> type[msgspec.Struct]:
        fields: list[Any] = []
        keys: dict[str, str] = {}
        optional: dict[str, msgspec.Struct] = {}
        for position, (key, branch) in enumerate(tree.items()):
            attribute = branch if isinstance(branch, str) else f"object{position}"
            keys[attribute] = key
            if isinstance(branch, str):
                fields.append((attribute, *leaves[branch]))
                self.getters[branch] = attrgetter(prefix + attribute)
                self._holder_paths[branch] = prefix.removesuffix(".")
                continue
            nested = self._struct(branch, leaves, f"{prefix}{attribute}.")
            if any(field.required for field in msgspec.structs.fields(nested)):
                fields.append((attribute, nested))
            else:
                fields.append((attribute, nested | None, None))
                optional[attribute] = nested()

        def fill_absent_objects(document: msgspec.Struct) -> None:
            for attribute, empty in optional.items():
                if getattr(document, attribute) is None:
                    setattr(document, attribute, empty)

        namespace = {"__post_init__": fill_absent_objects} if optional else {}
        return msgspec.defstruct("Object", fields, rename=keys, namespace=namespace, kw_only=True, gc=False)


def why_not_json(value: bytes, error: Exception) -> str:
    if not value:
        return "the record is empty; a tombstone has a null value"
    if value.startswith((MAGIC, MATRIX_MAGIC)):
        return 'the record is packed, not JSON; set format = "packed"'
    if value.startswith(b"\0"):
        return "the record starts with a zero byte, as Schema Registry framing does; add [input.registry]"
    return f"the record is not valid JSON: {error}"
