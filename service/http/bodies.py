"""Receives a request's body within the limits of size, time and memory."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from service.config.limits import MIB
from service.config.stream_settings import StreamSettings
from service.coordinator import Key
from service.errors import Problem, explain
from service.http.context import config_of, coordinator_of, grant_of, off_loop_if
from service.http.middleware.access import HEADERS
from service.http.transport import BODY_ARRIVED
from service.intake.body import Body, read_body
from service.intake.formats.compression import GZIP_MAGIC, gunzip
from service.intake.options import ReadOptions

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)

LONG_BODY = 32_768  # bytes; a longer one is parsed off the event loop
_LONGEST_KEY = 255
# Parsing can take thirty times a body's size, and more threads would not make it quicker.
_HUGE_BODIES = ThreadPoolExecutor(1, thread_name_prefix="parse")


async def receive_body(request: Request, limit: int | None = None) -> bytes:
    """Unpacked, if it was gzipped. `limit` takes the place of `body_bytes`."""
    limits, share = config_of(request).limits, request.scope["share"]
    limit = limit or limits.body_bytes
    encoding = _header(request, b"content-encoding").strip().lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise Problem(415, f"cannot unpack Content-Encoding {encoding[:40]!r}; only gzip is known")
    if BODY_ARRIVED in request.scope:
        body = await _receive(request, limit, None)
    else:
        try:
            async with asyncio.timeout(limits.body_seconds) as timeout:
                body = await _receive(request, limit, timeout)
        except TimeoutError:
            raise Problem(408, f"the body did not arrive within {limits.body_seconds} seconds") from None
    if encoding.endswith("gzip") or body.startswith(GZIP_MAGIC):
        packed = body
        if limit > limits.body_bytes:
            share.take_any_size()
        body = await off_loop_if(len(packed) > 1024, lambda: gunzip(packed, limit))
        share.take(len(body))
        if body.startswith(GZIP_MAGIC):  # its true size would escape the count
            raise Problem(400, "the body is gzipped twice")
    if len(body) > LONG_BODY:
        share.end_when_the_client_leaves(request.receive)
    return body


async def parsed(body: bytes, parse: Callable[[], T]) -> T:
    """The result of `parse`, which reads `body`."""
    if len(body) <= LONG_BODY:
        return parse()
    thread = _HUGE_BODIES if len(body) > MIB else None
    return await asyncio.get_running_loop().run_in_executor(thread, _leaving_nothing, parse)


async def parse_readings(request: Request, body: bytes) -> Body:
    """A table is read again if a guess has touched a column that its stream uses as it stands."""
    query = request.query_params if request.scope["query_string"] else {}
    read = partial(read_body, body, _header(request, b"content-type"), config_of(request).limits, query)
    found = await parsed(body, read)
    if (table := found.table) and (touched := {*table.joined_from, *table.left_out, *table.with_words}):
        # Of a request for many streams, the first speaks for all.
        stream_id = request.path_params.get("id") or str(found.readings[0].get("stream"))
        known = ReadOptions().knowing(*await stream_as_it_is(request, stream_id))
        if known.context in touched or touched.difference(table.with_words).intersection(known.features):
            return await parsed(body, partial(read, known))
    return found


async def stream_as_it_is(request: Request, stream_id: str) -> tuple[StreamSettings, list[str]]:
    """Its settings and features, or the settings that it would be made with."""
    if any(grant_of(request).allows(right, stream_id) for right in ("read", "write")):
        try:
            stream = await coordinator_of(request).reader.stream(stream_id)
            return stream.settings, stream.schema.features
        except Problem as problem:
            if problem.status == 503:
                raise
    return config_of(request).settings_for(stream_id), []


async def receive_json(request: Request, limit: int | None = None) -> Any:
    """Whatever its Content-Type says, since curl's default is a form's."""
    body = await receive_body(request, limit)
    if not body or body.isspace():
        raise Problem(400, "the body is empty; send a JSON object")
    try:
        return await parsed(body, lambda: from_json(body.removeprefix(b"\xef\xbb\xbf")))
    except ValueError as error:
        raise Problem(400, f"the body is not valid JSON: {error}") from None


def validated(model: type[Model], data: object) -> Model:
    if not isinstance(data, dict):
        raise Problem(422, "the body must be a JSON object")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise Problem(422, explain(error.errors())) from None


def idempotency_key(request: Request, body: bytes, scope: str = "") -> Key | None:
    if b"idempotency-key" not in request.scope[HEADERS]:
        return None
    key = request.headers["idempotency-key"]
    if len(key) > 1 and key[0] == key[-1] == '"':
        key = key[1:-1]
    if not 0 < len(key) <= _LONGEST_KEY:
        raise Problem(422, f"an Idempotency-Key has 1 to {_LONGEST_KEY} characters")
    return Key.of(f"{scope}\n{key}", body)


def _header(request: Request, name: bytes) -> str:
    value: bytes = request.scope[HEADERS].get(name, b"")
    return value.decode("latin-1")


def _leaving_nothing(parse: Callable[[], T]) -> T:
    try:
        return parse()
    except Problem as problem:
        raise problem.bare() from None


async def _receive(request: Request, limit: int, timeout: asyncio.Timeout | None) -> bytes:
    limits, share = config_of(request).limits, request.scope["share"]
    stated = _header(request, b"content-length")
    size = int(stated) if stated.isdecimal() and len(stated) < 20 else 0
    chunks, received, more = [], 0, True
    while more and max(size, received) <= limit:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Problem(400, "the body was cut short")
        chunks.append(message.get("body", b""))
        received += len(chunks[-1])
        if limits.body_bytes < received <= limit:  # each further `body_bytes` has its own `body_seconds`
            share.take_any_size()
            if timeout:
                timeout.reschedule(
                    (timeout.when() or 0) + limits.body_seconds * len(chunks[-1]) / limits.body_bytes
                )
        share.take(len(chunks[-1]))
        more = message.get("more_body", False)
    if max(size, received) > limit:
        raise Problem(413, f"the body is larger than the limit of {limit:,} bytes; send it in parts")
    return b"".join(chunks)
