"""A file from the dashboard: first a look at it, and then its readings."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import from_json

from service.config.stream_ids import check_id
from service.config.stream_settings import DEFAULT_SETTINGS, StreamSettings
from service.coordinator import BadStreamReading
from service.coordinator.configuring import AddMissing, Configure
from service.errors import Problem
from service.http import openapi, replies
from service.http.bodies import idempotency_key, parsed, receive_body, stream_as_it_is, validated
from service.http.context import config_of, coordinator_of, grant_of, json_reply, permit
from service.http.routes.observations import refusal_as_sent
from service.intake.body import read_file
from service.intake.options import ReadOptions
from service.intake.upload import Upload, prepare_upload
from service.stream import BadReading, Stream
from service.times import now_ns

router = APIRouter(tags=["readings"])


@router.post(
    "/uploads",
    summary="Look at a file, or learn from it",
    response_model=replies.Upload,
    openapi_extra={"parameters": [openapi.IDEMPOTENCY_KEY, *openapi.READ_OPTIONS], **openapi.readings_body()},
)
async def upload(
    request: Request,
    stream: Annotated[str, Query(description="The stream that takes every row.")] = "",
    stream_column: Annotated[str | None, Query(description="Or the column that names each row's.")] = None,
    missing: Annotated[list[float], Query(max_length=64, description="Numbers that mean no reading.")] = [],  # noqa: B006
    preview: Annotated[bool, Query(description="Store nothing.")] = False,
    time: Annotated[str | None, Query(description="For new streams: the column with the time.")] = None,
    timezone: Annotated[str | None, Query(description="For new streams: that setting.")] = None,
    features: Annotated[list[str], Query(description="For new streams: that setting.")] = [],  # noqa: B006
    ignore: Annotated[list[str], Query(description="For new streams: that setting.")] = [],  # noqa: B006
) -> Response:
    """Takes a file in any format that the command takes. The reply says what the file holds.

    Rows with no value are skipped. The numbers in `missing` are added to that setting. For a stream that
    existed before, this needs the admin right. Without it they hold for this file only, and `notes` says so.
    """
    if bool(stream) == bool(stream_column):
        raise Problem(422, "give either `stream` or `stream_column`")
    if stream:
        _permit(request, stream)
    raw, coordinator = await receive_body(request), coordinator_of(request)
    key = idempotency_key(request, raw, scope=f"upload {grant_of(request).holder} {request.url.query}")
    given = {"time": time, "timezone": timezone, "features": features, "ignore": ignore}
    file = _File(
        request, raw, stream, stream_column, missing, {key: its for key, its in given.items() if its}
    )
    settings, known = await stream_as_it_is(request, stream) if stream else (DEFAULT_SETTINGS, [])
    try:
        found, existing, new = await file.checked(settings, known)
    except Problem as problem:
        if problem.status == 422 and known and await file.suits_a_new_stream():
            cause = f"stream {stream!r} exists, and the file does not suit it: {problem.detail}"
            raise Problem(409, f"{cause}; choose another id") from None
        raise
    sent = {}
    if not preview:
        for each, its in new.items():
            await coordinator.run(each, Configure(its, False, False, config_of(request).limits))
        with file.placing_faults(found):
            sent = await coordinator.observe_many(found.readings, key, is_table=True)
    answers = [from_json(reply.body) for reply in sent.values()]
    tallies = {name: sum(answer.get(name, 0) for answer in answers) for name in replies.Counts.model_fields}
    tallies["empty"] += found.account["empty"]
    if found.lasting_codes and not preview:
        found.account["notes"] += await _remember(
            request, found.lasting_codes, list(found.readings), existing
        )
    return json_reply({**found.account, "streams": list(found.readings), "existing": existing, **tallies})


@dataclass
class _File:
    """As the user wants it read. `chosen` are the settings of the streams that it makes."""

    request: Request
    raw: bytes
    stream: str
    stream_column: str | None
    missing: list[float]
    chosen: dict[str, Any]

    async def checked(
        self, settings: StreamSettings, known: list[str]
    ) -> tuple[Upload, list[str], dict[str, StreamSettings]]:
        """Its readings, the streams of theirs that exist, and the settings of those to be made first."""
        found, chosen = await self._read(settings, known)
        for each in found.readings:
            _permit(self.request, each)
        coordinator, config = coordinator_of(self.request), config_of(self.request)
        existing = [each for each, *_ in await coordinator.reader.glances_at(list(found.readings))]
        table, new = found.body.table, {}
        implied = {"model": "rhythm"} if table and table.grid.is_waveform else {}
        for each in found.readings if chosen or implied else ():
            if each not in existing:
                new[each] = _with(config.settings_for(each), implied | chosen)
            elif (await coordinator.reader.stream(each)).settings.model_dump(include={*chosen}) != chosen:
                raise Problem(409, f"stream {each!r} exists, and keeps its own {', '.join(chosen)}")
        with self.placing_faults(found):
            await asyncio.to_thread(self._check_as_new, found, new)
            others = {each: its for each, its in found.readings.items() if each not in new}
            await coordinator.check_many(others, is_table=True)
        return found, existing, new

    async def suits_a_new_stream(self) -> bool:
        try:
            found, chosen = await self._read(DEFAULT_SETTINGS, [])
            await asyncio.to_thread(self._check_as_new, found, {self.stream: _with(DEFAULT_SETTINGS, chosen)})
        except Problem:
            return False
        return True

    @contextmanager
    def placing_faults(self, found: Upload) -> Iterator[None]:
        """Names a refused reading by its line in the file."""
        try:
            yield
        except BadStreamReading as bad:
            raise refusal_as_sent(found.places[bad.stream_id][bad.index], bad.own_cause, found.body) from None

    async def _read(self, settings: StreamSettings, known: list[str]) -> tuple[Upload, dict[str, Any]]:
        """Gives the chosen settings too, with the time as the readings name it."""
        limits, chosen = config_of(self.request).limits, dict(self.chosen)
        options = ReadOptions(time=chosen.get("time"), timezone=chosen.get("timezone"))
        options = options.knowing(_with(settings, chosen), known).with_query(self.request.query_params)
        body = await parsed(self.raw, lambda: read_file(self.raw, limits, options))
        if "time" in chosen and body.table:
            chosen["time"] = body.table.time_field
        asked = (self.stream, self.stream_column, self.missing, _with(settings, chosen), limits)
        try:
            return await asyncio.to_thread(prepare_upload, body, *asked), chosen
        except BadReading as bad:
            raise refusal_as_sent(bad.index, bad.cause, body) from None

    def _check_as_new(self, found: Upload, new: dict[str, StreamSettings]) -> None:
        limits = config_of(self.request).limits
        for each, settings in new.items():
            try:
                Stream(each, settings, limits).check(found.readings[each], now_ns(), is_table=True)
            except BadReading as bad:
                raise refusal_as_sent(found.places[each][bad.index], bad.cause, found.body) from None


def _with(settings: StreamSettings, chosen: dict[str, Any]) -> StreamSettings:
    return validated(StreamSettings, settings.model_dump(exclude_unset=True) | chosen) if chosen else settings


def _permit(request: Request, stream_id: str) -> None:
    """The refusal says which ids would do."""
    grant = grant_of(request)
    if grant.right != "read" and not grant.allows("write", check_id(stream_id)):
        cause = f"this token has no write right to stream {stream_id!r}"
        raise Problem(403, f"{cause}; it may write to ids that match {grant.streams.text!r}")
    permit(request, "write", stream_id)


async def _remember(
    request: Request, codes: list[float], streams: list[str], existing: list[str]
) -> list[str]:
    """Add the codes to each stream's settings. Gives a note if one of them could not take that."""
    coordinator, limits, old, notes = coordinator_of(request), config_of(request).limits, set(existing), []
    for each in streams:
        may_change = each not in old or grant_of(request).allows("admin", each)
        try:
            await coordinator.run(each, AddMissing(codes, may_change, limits))
        except Problem as problem:
            if problem.status == 503:
                raise
            notes.append(f"`missing` holds for this file only, since {problem.detail}")
    return notes[:1]
