"""`streamverify preview`."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from streamverify_kafka.cli.options import ConfigFile, KafkaProperties
from streamverify_kafka.cli.output import note, print_json, printable
from streamverify_kafka.errors import StreamverifyError

if TYPE_CHECKING:
    from decimal import Decimal

    from streamverify_kafka.ingest.settings import InputSettings
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.preview.advice import Advice
    from streamverify_kafka.preview.outcomes import Edge, Outcome

_LEAST_SAMPLE = 200  # advice from fewer records would miss the rare ones, such as deletes
_INIT_SAMPLE = 50
_LINE_CHARACTERS = 200
_JSON_CHARACTERS = 10_000


def preview(
    config_file: ConfigFile,
    count: Annotated[
        int, Option("-n", min=1, max=10_000, metavar="N", help="How many records to show.")
    ] = 20,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")] = False,
    properties: KafkaProperties = None,
) -> None:
    """Show the input's newest records beside the edges that they make, and settings that would fit better."""
    import msgspec

    from streamverify_kafka.config import load_config
    from streamverify_kafka.kafka.cluster import Cluster
    from streamverify_kafka.preview.advice import advise
    from streamverify_kafka.preview.outcomes import outcomes
    from streamverify_kafka.preview.sample import newest
    from streamverify_kafka.preview.trees import texts

    config = load_config(config_file, properties or ())
    sample = newest(Cluster(config), max(count, _LEAST_SAMPLE))
    found = outcomes(config.input, sample.records)
    advice = advise(config, sample)
    shown = list(zip(found[-count:], texts(config.input, sample.records[-count:]), strict=True))
    if as_json:
        suggestion = advice.toml and {"toml": advice.toml, "reasons": advice.reasons, **_counts(advice.found)}
        report = {
            "records": [_as_json(*each) for each in shown],
            "sample": _counts(found),
            "suggestion": suggestion or None,
            "remarks": advice.remarks,
        }
        print_json(msgspec.json.encode(report))
        return
    lines = [line for each in shown for line in _record_lines(*each, config.input)]
    lines += ["", f"Of the newest {_summary(found)}."] if found else ["The input has no records yet."]
    print("\n".join(map(printable, [*lines, *_advice_lines(advice)])))


def warn_if_mostly_bad(cluster: "Cluster", config_file: Path) -> None:
    """For `init`, whose account need not be allowed to read the input."""
    from streamverify_kafka.preview.outcomes import outcomes
    from streamverify_kafka.preview.sample import newest

    with suppress(StreamverifyError):
        records = newest(cluster, _INIT_SAMPLE).records
        found = outcomes(cluster.config.input, records) if records else []
        causes = [each.why for each in found if each.effect == "bad"]
        if 2 * len(causes) > sum(each.effect == "bad" or each.record.value is not None for each in found):
            note(
                f"warning: {len(causes)} of the input's newest {len(found)} records are bad ({causes[-1]}); "
                f"`streamverify preview -c {config_file}` shows them, and suggests settings"
            )


def _counts(found: "list[Outcome]") -> dict[str, int]:
    effects = [each.effect for each in found]
    return {
        "records": len(found),
        "updates": sum(each.updates for each in found),
        "removals": effects.count("removes"),
        "bad": effects.count("bad"),
    }


def _summary(found: "list[Outcome]") -> str:
    counts = _counts(found)
    if not counts["removals"]:
        del counts["removals"]
    records, *rest = (f"{n} {word.removesuffix('s') if n == 1 else word}" for word, n in counts.items())
    return f"{records}: {', '.join(rest)}"


def _text(data: bytes | None) -> str | None:
    return None if data is None else data.decode(errors="backslashreplace")


def _cut(text: str | None, most: int) -> str | None:
    return text if text is None or len(text) <= most else text[: most - 3] + "..."


def _plain(weight: "Decimal") -> str:
    digits = f"{weight:f}"
    return digits.rstrip("0").rstrip(".") if "." in digits else digits


def _as_json(outcome: "Outcome", value: str | None) -> dict[str, Any]:
    record = outcome.record
    edges = [edge._asdict() | {"weight": _plain(edge.weight)} for edge in outcome.edges]
    return {
        "topic": record.partition.topic,
        "partition": record.partition.number,
        "offset": record.offset,
        "key": _cut(_text(record.key), _JSON_CHARACTERS),
        "value": _cut(value, _JSON_CHARACTERS),
        "effect": outcome.effect,
        "why": outcome.why,
        "updates": outcome.updates,
        "edges": [{name: part for name, part in edge.items() if part is not None} for edge in edges],
    }


def _record_lines(outcome: "Outcome", value: str | None, settings: "InputSettings") -> Iterator[str]:
    record = outcome.record
    key = "" if record.key is None else f"  key {_cut(_text(record.key), _LINE_CHARACTERS // 3)}"
    shown = "(tombstone)" if value is None else _cut(value, _LINE_CHARACTERS)
    yield f"{record.partition}@{record.offset}{key}  {shown}"
    if outcome.effect == "removes":
        yield "    removes the key" + (f": {outcome.why}" if outcome.why else "")
    elif outcome.why:
        yield f"    {outcome.effect}: {outcome.why}"
    for edge in outcome.edges:
        verb = "sets" if settings.keyed else "deletes" if edge.delta < 0 else "inserts"
        times = f" ({abs(edge.delta)} times)" * (abs(edge.delta) != 1)
        yield f"    {verb} {_edge(edge, settings)}{times}"
    if more := outcome.updates - len(outcome.edges):
        yield f"    and {more} more"
    if outcome.rounded:
        yield f"    rounded to weight_decimals = {settings.weight_decimals}"


def _edge(edge: "Edge", settings: "InputSettings") -> str:
    source, target, weight = repr(edge.source), repr(edge.target), _plain(edge.weight)
    if settings.matrix:
        return f"{weight} in {edge.object} at {source}, {target}"
    if settings.vectors:
        return f"{weight} in vector {target} at {source}"
    return f"{source} {'->' if settings.directed else '--'} {target}, weight {weight}"


def _advice_lines(advice: "Advice") -> Iterator[str]:
    if advice.toml:
        yield from ["", *(f"- {reason}" for reason in advice.reasons)]
        yield from ["", "Put this in [input], in place of any settings of the same names:", ""]
        yield from advice.toml.splitlines()
        yield from ["", f"With that, of the same {_summary(advice.found)}."]
        edges = [edge for outcome in advice.found for edge in outcome.edges]
        yield from (f"    such as {_edge(edge, advice.settings)}" for edge in edges[-3:])
    for remark in advice.remarks:
        yield from ["", f"Note: {remark}"]
