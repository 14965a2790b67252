"""`streamverify kinds`."""

import json
from typing import Annotated, Any

from typer import Option

from streamverify_kafka.cli.output import print_json, printable


def kinds(
    as_json: Annotated[bool, Option("--json", help="Print one query a line as JSON.")] = False,
) -> None:
    """List the queries, with their parameters and proof modes."""
    from streamverify_kafka.checks import registry

    entries = [_entry(kind) for kind in registry.kinds()]
    if as_json:
        for entry in entries:
            print_json(json.dumps(entry).encode())
        return
    rows = [("KIND", "PARAMETERS", "PROOFS", "VALUE"), *map(_row, entries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))


def _entry(kind: str) -> dict[str, Any]:
    from streamverify_kafka.checks.registry import find_query

    query = find_query(kind)
    fields = query.params.model_fields
    return {
        "kind": kind,
        "value": query.summary,
        "params": [{"name": name, "required": field.is_required()} for name, field in fields.items()],
        "modes": list(query.modes),
        "directed_only": query.directed_only,
        "vectors": query.vectors,
        "tables": [{"name": output.name, "columns": list(output.columns)} for output in query.outputs],
    }


def _row(entry: dict[str, Any]) -> tuple[str, str, str, str]:
    params = [param["name"] if param["required"] else f"[{param['name']}]" for param in entry["params"]]
    value = entry["value"] + " (directed graphs only)" * entry["directed_only"]
    value += " (vector streams)" * entry["vectors"]
    return entry["kind"], ", ".join(params) or "-", ", ".join(entry["modes"]), value
