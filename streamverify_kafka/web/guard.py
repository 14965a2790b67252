"""What every request and response passes through: the Host check, and headers that confine the page."""

import ipaddress
import re
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    # Trusted types make the browser refuse any string as markup, even from our own script.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:\[\]]+))(?::[0-9]*)?")


class Guard:
    """A web site can point a name of its own at our address, and then read us as its own origin.

    Its requests carry that name, so only addresses and the given `names` are served. None allows any.
    """

    def __init__(self, app: ASGIApp, names: Collection[str] | None) -> None:
        self._app = app
        self._names = None if names is None else {"localhost", *map(str.lower, names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def confined(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        host = Headers(scope=scope).get("host", "")
        if self._allows(host):
            await self._app(scope, receive, confined)
        else:
            detail = f"the host {host[:100]!r} is not served; use localhost, or pass --allow-host"
            await JSONResponse({"detail": detail}, 421)(scope, receive, confined)

    def _allows(self, host: str) -> bool:
        if self._names is None:
            return True
        if not (parts := _HOST.fullmatch(host.lower())):
            return False
        try:
            ipaddress.ip_address(parts[1] or parts[2])
        except ValueError:
            return parts[2] in self._names
        return True
