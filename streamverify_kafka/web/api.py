"""The routes. docs/verdicts.md describes them."""

import asyncio
from datetime import datetime
from importlib.resources import files
from typing import Annotated, Literal

from fastapi import FastAPI, Header, HTTPException, Path, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from msgspec import structs
from pydantic import BaseModel, ConfigDict, Field

from streamverify_kafka.config import moment
from streamverify_kafka.errors import StreamverifyError
from streamverify_kafka.kafka.cluster import Stopping
from streamverify_kafka.web.entries import Entry, Outcome, Wanted, encode, entry_of
from streamverify_kafka.web.feed import MAX_FEEDS, Feed
from streamverify_kafka.web.history import History
from streamverify_kafka.wire.rejection import Code
from streamverify_kafka.wire.verdict import Verdict

_MAX_OFFSET = 2**63 - 2
_Offset = Annotated[int, Path(ge=0, le=_MAX_OFFSET)]
_MEDIA = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


class Listing(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a mistyped filter must not look like an answer

    id: str | None = None
    query: str | None = None
    verdict: Literal["accept", "reject"] | None = None
    outcome: Outcome | None = None
    code: Code | None = None
    warned: bool | None = None
    since: str | None = Field(default=None, description="2026-12-20T10:00Z, or 2h")
    before: int | None = Field(default=None, ge=0, le=_MAX_OFFSET, description="the last page's `next`")
    limit: int = Field(default=100, ge=1, le=1000)

    def wanted(self) -> Wanted:
        accepted = None if self.verdict is None else self.verdict == "accept"
        since = None if self.since is None else _moment(self.since)
        return Wanted(self.id, self.query, accepted, self.outcome, self.code, since, self.warned)


class Resuming(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: int | None = Field(default=None, ge=-1, le=_MAX_OFFSET, description="-1 for everything")


def _moment(text: str) -> datetime:
    try:
        return moment(text)
    except ValueError:
        advice = "give a time such as 2026-12-20T10:00Z (write + as %2B), or 2h"
        raise HTTPException(400, f"since is {text[:60]!r}; {advice}") from None


def _json(content: object, status: int = 200) -> Response:
    """FastAPI's own encoder would pass decimals through floats."""
    return Response(encode(content), status, media_type="application/json")


def create_app(history: History) -> FastAPI:
    # FastAPI's documentation pages load their scripts from a CDN.
    app = FastAPI(title="streamverify", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    _add_errors(app)
    _add_api(app, history)
    _add_page(app)
    return app


def _add_errors(app: FastAPI) -> None:
    @app.exception_handler(RequestValidationError)
    async def bad_request(request: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        name = str(first["loc"][-1])[:60]
        if first["type"] == "extra_forbidden":
            return _json({"detail": f"there is no parameter {name!r}; see /api/openapi.json"}, 400)
        return _json({"detail": f"{name} is {str(first['input'])[:60]!r}: {first['msg']}"}, 400)

    @app.exception_handler(StreamverifyError)
    @app.exception_handler(Stopping)
    async def unavailable(request: Request, error: Exception) -> Response:
        return _json({"detail": str(error) or "the server is stopping"}, 503)


def _add_api(app: FastAPI, history: History) -> None:
    """Routes that may wait for Kafka run in threads. The others are `async`, so that none delays them."""
    places = asyncio.Semaphore(MAX_FEEDS)

    @app.get("/api/status")
    async def status() -> Response:
        """Whether what is served is current, and how much junk was skipped."""
        return _json(history.status())

    @app.get("/api/latest")
    async def latest() -> Response:
        """The newest verdict of each query."""
        return _json(history.recent.latest())

    @app.get("/api/queries")
    async def queries() -> Response:
        """Each query with its recent windows, oldest first."""
        position, strips = history.recent.strips()
        asked = {query.name: query.question for query in history.config.queries}
        listed = [
            {"name": name, "question": asked.get(name), "windows": strips.get(name, [])}
            for name in [*asked, *sorted(strips.keys() - asked.keys())]
        ]
        return _json({"queries": listed, "after": position - 1})

    @app.get("/api/verdicts")
    def verdicts(listing: Annotated[Listing, Query()]) -> Response:
        """Newest first. Pass `next` as `before` until it is null, even after a short page."""
        items, cursor = history.page(listing.wanted(), listing.before, listing.limit)
        return _json({"items": items, "next": cursor})

    @app.get("/api/verdicts/{verdict_id}")
    def verdict(verdict_id: str) -> Response:
        """One verdict, by its id, and the offsets of different ones that bear it too."""
        bearers, cursor = history.find(verdict_id)
        if bearers.ranked and (entry := entry_of(*bearers.ranked[0])):
            others = [other.offset for other in bearers.ranked[1:]]
            doubt = next((warning.detail for warning in bearers.warnings()), None)
            return _json(structs.asdict(entry) | {"shared_with": others, "doubt": doubt, "next": cursor})
        detail = f"there is no verdict {verdict_id[:100]!r}"
        if cursor is not None:
            detail += f" from offset {cursor} on; search further with /api/verdicts?id=ID&before={cursor}"
        return _json({"detail": detail, "next": cursor}, 404)

    def entry_at(offset: int) -> Entry:
        if entry := history.at(offset):
            return entry
        raise HTTPException(404, f"there is no verdict at offset {offset}")

    @app.get("/api/offsets/{offset}")
    def at_offset(offset: _Offset) -> Response:
        """One verdict, by its place in the topic."""
        return _json(entry_at(offset))

    @app.get("/api/offsets/{offset}/proof")
    def proof(offset: _Offset) -> Response:
        """Whether the annotation topic still holds that verdict's proof, and if not, what to do."""
        found = Verdict.from_json(bytes(entry_at(offset).verdict))
        if found.proof.location is None:
            raise HTTPException(404, f"the verdict at offset {offset} has no proof")
        detail = history.why_gone(found)
        return _json({"available": detail is None, "detail": detail})

    @app.get("/api/feed")
    def feed(
        resuming: Annotated[Resuming, Query()],
        last_event_id: Annotated[int | None, Header(ge=-1, le=_MAX_OFFSET)] = None,
    ) -> Response:
        """Server-sent events: each verdict after the given offset, or from now on."""
        after = resuming.after if last_event_id is None else last_event_id
        start = history.recent.position if after is None else after + 1
        if start > history.recent.position and not history.stale and start > history.end():
            raise HTTPException(
                400, f"the topic has no offset {after} yet; if it was made anew, start afresh"
            )
        return Feed(history, start, places)


def _add_page(app: FastAPI) -> None:
    folder = files("streamverify_kafka.web") / "static"
    contents = {file.name: file.read_bytes() for file in folder.iterdir() if _suffix(file.name) in _MEDIA}

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return Response(contents["index.html"], media_type=_MEDIA["html"])

    @app.get("/static/{name}", include_in_schema=False)
    async def static(name: str) -> Response:
        if name not in contents:
            raise HTTPException(404, f"there is no file {name[:60]!r}")
        return Response(contents[name], media_type=_MEDIA[_suffix(name)])


def _suffix(name: str) -> str:
    return name.rpartition(".")[2]
