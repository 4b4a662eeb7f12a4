"""A store's streams as one file: a header line, a snapshot a line, and a last line that counts them."""

import asyncio
import codecs
import gzip
import shutil
import sys
import tempfile
import zlib
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any, cast

from pydantic_core import from_json, to_json

from service.config.config import Config
from service.config.patterns import Pattern
from service.config.stream_ids import check_id
from service.coordinator import Coordinator
from service.errors import Problem
from service.intake.formats.compression import GZIP_MAGIC
from service.metrics import Metrics
from service.stream import Stream
from service.stream.stored.snapshot import from_snapshot, snapshot_json, take_snapshot
from service.whole_file import PRIVATE, replacing
from state import StoreError, open_store, without_secrets

_HEADER = {"modewatch": "export", "format": 1}
_FOREIGN = "it is not a file that `modewatch export` wrote"
_AT_ONCE = 16  # streams


async def export_streams(config: Config, file: str, match: str) -> tuple[int, list[str]]:
    """Each stream is whole as of one moment. Returns how many were written, and why any others were not."""
    count, failures = 0, []
    async with _coordinator(config, create=False) as coordinator:
        with _writing(file) as out:
            out.write(to_json(_HEADER) + b"\n")
            async for ids in coordinator.reader.ids([Pattern(match)], about=_AT_ONCE):
                loads = (coordinator.reader.view(stream_id, snapshot_json, more=None) for stream_id in ids)
                for found in await asyncio.gather(*loads, return_exceptions=True):
                    if isinstance(found, bytes):
                        out.write(found + b"\n")
                        count += 1
                    elif not isinstance(found, Problem) or found.status == 503:
                        raise found
                    elif found.status != 404:  # which was deleted meanwhile
                        failures.append(found.detail)
            out.write(to_json({"streams": count}) + b"\n")
    return count, failures


async def import_streams(config: Config, file: str, replace: bool) -> int:
    """The whole file is checked before anything is written."""
    with _reading(file) as source:
        ids = [stream.id for stream in _streams_in(source, config)]
        async with _coordinator(config, create=True) as coordinator:
            if not replace:
                await _refuse_existing(coordinator, ids)
            source.seek(0)
            streams = _streams_in(source, config)
            while group := list(islice(streams, _AT_ONCE)):
                await asyncio.gather(*(coordinator.restore(each.id, take_snapshot(each)) for each in group))
    return len(ids)


async def _refuse_existing(coordinator: Coordinator, ids: list[str]) -> None:
    wanted = set(ids)
    async for present in coordinator.reader.ids([]):
        if clash := wanted.intersection(present):
            raise Problem(409, f"the store already has stream {min(clash)!r}; --replace overwrites it")


def _streams_in(source: IO[bytes], config: Config) -> Iterator[Stream]:
    header = _parse(source.readline(1024).removeprefix(codecs.BOM_UTF8), _FOREIGN)
    if header.get("modewatch") != "export":
        raise Problem(422, _FOREIGN)
    if header != _HEADER:
        raise Problem(422, "the file is from a newer modewatch, or its first line was changed")
    lines = ((number, line) for number, line in enumerate(source, 2) if not line.isspace())
    for count, (number, line) in enumerate(lines):
        data = _parse(line, f"line {number} is damaged or cut short")
        if "streams" in data:
            if data["streams"] != count or next(lines, None):
                raise Problem(422, "the file does not hold as many streams as its last line says")
            return
        try:
            yield from_snapshot(check_id(str(data.get("stream", ""))), data, config.limits)
        except Problem as problem:
            raise Problem(422, f"line {number}: {problem.detail}") from None
    raise Problem(422, "the file is cut short")


def _parse(line: bytes, complaint: str) -> dict[str, Any]:
    try:
        data = from_json(line)
    except ValueError:
        data = None
    if not isinstance(data, dict):
        raise Problem(422, complaint)
    return data


@asynccontextmanager
async def _coordinator(config: Config, create: bool) -> AsyncIterator[Coordinator]:
    try:
        coordinator = Coordinator(open_store(config.store, create), config, Metrics())
        try:
            await coordinator.store.inspect()
            yield coordinator
        finally:
            await coordinator.close()
    except StoreError as error:
        raise Problem(503, f"cannot use the store {without_secrets(config.store)}: {error}") from None


@contextmanager
def _writing(file: str) -> Iterator[IO[bytes]]:
    """A failed export must not take the place of the last good one."""
    if file == "-":
        yield sys.stdout.buffer
        return
    try:
        with replacing(file, PRIVATE) as raw, ExitStack() as stack:
            packs = file.endswith(".gz")
            yield cast(IO[bytes], stack.enter_context(gzip.open(raw, "wb", 3))) if packs else raw
    except OSError as error:
        raise Problem(400, f"cannot write {file}: {error.strerror}") from None


@contextmanager
def _reading(file: str) -> Iterator[IO[bytes]]:
    """It is read twice, so a pipe is copied first."""
    try:
        with ExitStack() as stack:
            source: IO[bytes] = (
                sys.stdin.buffer if file == "-" else stack.enter_context(Path(file).open("rb"))
            )
            if not source.seekable():
                pipe, source = source, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, source)
            source.seek(0)
            is_packed = source.read(2) == GZIP_MAGIC
            source.seek(0)
            yield cast(IO[bytes], stack.enter_context(gzip.open(source))) if is_packed else source
    except (OSError, EOFError, zlib.error) as error:
        raise Problem(400, f"cannot read {file}: {getattr(error, 'strerror', None) or error}") from None
