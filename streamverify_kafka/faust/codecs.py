"""The codecs that Faust finds through entry points. They import nothing heavy until they are used."""

from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from faust.serializers.codecs import Codec

from streamverify_kafka.errors import InputError

if TYPE_CHECKING:
    from streamverify_kafka.wire.verdict import Verdict


class VerdictCodec(Codec):
    """For passing verdicts on. A codec sees no headers, so it cannot check a signature."""

    def _dumps(self, s: "Verdict") -> bytes:
        return s.to_json()

    def _loads(self, s: bytes) -> "Verdict":
        from streamverify_kafka.wire.verdict import Verdict

        return Verdict.from_json(s)


class PackedCodec(Codec):
    """A list of edges as one `packed` record. It knows no configuration, so it keeps every decimal it can.

    Tuples of five parts are matrix updates: with four, they could not be told from edges.
    """

    def _dumps(self, s: Any) -> bytes:
        from streamverify_kafka.api.producing import pack
        from streamverify_kafka.ingest.files.decimals import Extent
        from streamverify_kafka.ingest.weights import weight_text

        edges, extent = list(s), Extent()
        matrix = any(isinstance(edge, (tuple, list)) and len(edge) == 5 for edge in edges)
        for edge in edges:
            with suppress(ValueError, ArithmeticError, LookupError, TypeError):  # `pack` says what is wrong
                weight = Decimal(weight_text(edge[3 if matrix else 2])).copy_abs()
                if weight.adjusted() < 20:
                    extent |= Extent(
                        -int(weight.as_tuple().exponent), weight, abs(int(edge[4])) if matrix else 1
                    )
        records = pack(edges, weight_decimals=extent.decimals(additive=matrix), matrix=matrix)
        if len(records) != 1:
            raise InputError(f"{len(edges)} edges make {len(records)} packed records, not one; use pack()")
        return records[0]

    def _loads(self, s: bytes) -> list[tuple[Any, ...]]:
        from streamverify_kafka.checks.parts.answers import in_user_units
        from streamverify_kafka.ingest.matrices import WITH_COLUMN, WITH_ROW, name_of
        from streamverify_kafka.ingest.records import packed_layout, record_reader
        from streamverify_kafka.ingest.records.nodes import TextNames
        from streamverify_kafka.ingest.settings import InputSettings
        from streamverify_kafka.wire.matrices import Object
        from streamverify_kafka.wire.updates import MAX_DECIMALS

        header = packed_layout.HEADER  # if it is faulty, the reader says how
        decimals = min(header.unpack_from(s)[2], MAX_DECIMALS) if len(s) >= header.size else 0
        matrix = s.startswith(packed_layout.MATRIX_MAGIC)
        settings = InputSettings.model_validate(
            {"topics": ["unused"], "format": "packed", "weight_decimals": decimals, "matrix": matrix}
        )
        batch = record_reader(settings).read([s])
        if batch.bad:
            raise ValueError(batch.bad[0].cause)
        updates, names = batch.updates, TextNames(batch.updates.mentions)
        sources, targets = (
            [names.get(node, str(node)) for node in ends.tolist()]
            for ends in (updates.source, updates.target)
        )
        weights = [in_user_units(units, decimals) for units in updates.weight.tolist()]
        edges = list(zip(sources, targets, weights, updates.delta.tolist(), strict=True))
        if updates.object is None:
            return edges
        return [
            (name_of(each), row if each in WITH_ROW else None, column if each in WITH_COLUMN else None, *rest)
            for each, (row, column, *rest) in zip(map(Object, updates.object.tolist()), edges, strict=True)
        ]
