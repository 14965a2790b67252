"""Showing a verdict from a verifier that wrote no `warnings`, without passing it off as clean."""

from streamverify_kafka.wire.verdict import InputWarning, Verdict, WarningCode


def states_warnings(verdict: Verdict) -> bool:
    return "warnings" in verdict.model_fields_set


def warnings_of(verdict: Verdict) -> list[InputWarning]:
    """Its own. If it has no such field, those that follow from its counts."""
    if states_warnings(verdict):
        return verdict.warnings
    window, found = verdict.window, {}
    if window.skipped:
        found[WarningCode.SKIPPED] = (
            f"{window.skipped} of {window.records} records were bad and are not in the graph; "
            "see the dead-letters topic"
        )
    if window.start is None and (verdict.answer or {}).get("over_deleted"):
        found[WarningCode.OVER_DELETED] = (
            "an edge was deleted more often than inserted; look for lost or repeated records"
        )
    return [InputWarning(code=code, detail=detail) for code, detail in found.items()]
