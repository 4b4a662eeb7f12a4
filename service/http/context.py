"""What a route needs from the application, and the check of a token's rights."""

import asyncio
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Path, Query, Request, Response
from pydantic_core import to_json

from service.config.config import Config, Right
from service.config.limits import LONGEST_ID
from service.config.patterns import Pattern
from service.config.stream_ids import check_id
from service.coordinator import Coordinator
from service.errors import Problem
from service.http.middleware.access import Grant

T = TypeVar("T")

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}

StreamId = Annotated[str, Path(alias="id", description="The stream.", examples=["loop-7"])]
Match = Annotated[
    str | None,
    Query(
        max_length=5 * LONGEST_ID,
        description="Only streams whose ids match this shell pattern, such as `loop-*`. It may have `*`,"
        " `?` and `[abc]`. Write `[*]` for a literal star.",
    ),
]


def coordinator_of(request: Request) -> Coordinator:
    coordinator: Coordinator = request.scope["app"].state.coordinator
    return coordinator


def config_of(request: Request) -> Config:
    config: Config = request.scope["app"].state.config
    return config


def grant_of(request: Request) -> Grant:
    grant: Grant = request.scope["grant"]
    return grant


def permit(request: Request, right: Right, stream_id: str) -> None:
    """Refuse an id that can name no stream, and a token without that right to it."""
    check_id(stream_id)
    if not grant_of(request).allows(right, stream_id):
        raise Problem(403, f"this token has no {right} right to stream {stream_id!r}")


def is_learning(request: Request) -> bool:
    """By `?learn=`, which the busiest route reads without FastAPI."""
    asked = request.query_params.get("learn", "true") if request.scope["query_string"] else "true"
    if (learning := _BOOLEANS.get(asked.lower())) is None:
        raise Problem(422, "learn: it must be true or false")
    return learning


def visible(request: Request, match: str | None) -> list[Pattern]:
    """The patterns that a stream must match to be shown: the token's, and the one asked for."""
    return [grant_of(request).streams, *([Pattern(match)] if match else [])]


class _JsonReply(Response):
    def __init__(self, body: bytes, status: int) -> None:
        self.body, self.status_code, self.background = body, status, None
        self.raw_headers = [(b"content-length", b"%d" % len(body)), (b"content-type", b"application/json")]


def json_reply(body: object, status: int = 200) -> Response:
    return _JsonReply(body if isinstance(body, bytes) else to_json(body), status)


async def off_loop_if(is_long: bool, work: Callable[[], T]) -> T:
    return await asyncio.to_thread(work) if is_long else work()
