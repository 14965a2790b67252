"""The `streamverify` command, which also prints the CPU seconds that it spends on each request.

A line is "CPU", the request, the seconds, and how many of them went into the graph that all queries share.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

from streamverify_kafka.cli.main import main

_shared: list[float] = []


def _meter(owner: type, method: str, report: Callable[..., None]) -> None:
    plain = getattr(owner, method)

    def metered(*arguments: Any, **options: Any) -> Any:
        began = time.process_time()
        result = plain(*arguments, **options)
        report(time.process_time() - began, *arguments)
        return result

    setattr(owner, method, metered)


def _print(request: str, seconds: float) -> None:
    print("CPU", request, seconds, sum(_shared), flush=True)
    _shared.clear()


def _meter_the_verifier() -> None:
    from streamverify_kafka.verifier.case import Case

    _meter(Case, "take_turn", lambda seconds, case: _print(case.id.hex(), seconds))


def _meter_the_prover() -> None:
    from streamverify_kafka.kafka.prover.process import _Prover
    from streamverify_kafka.prover.patching import Patcher
    from streamverify_kafka.prover.store import Store

    _meter(_Prover, "_answer", lambda seconds, _, owed: _print(owed.request.id, seconds))
    for owner, method in (Patcher, "_advanced"), (Store, "window"):
        _meter(owner, method, lambda seconds, *_: _shared.append(seconds))


if __name__ == "__main__":
    {"verifier": _meter_the_verifier, "prover": _meter_the_prover}[sys.argv[1]]()
    sys.exit(main())
