"""Writes for the tests of the stores."""

import os
from contextlib import asynccontextmanager

from state import VERSION_BYTES, Commit, open_store


def change(stream, expected=None, summary=b"summary", **more):
    return Commit(stream, expected, os.urandom(VERSION_BYTES), 1_700_000_000.25, summary, **more)


async def write(store, stream, **more):
    """Commit on top of whatever is there, and return the new version."""
    found = await store.summary(stream)
    commit = change(stream, found and found.version, **more)
    assert await store.commit(commit)
    return commit.version


@asynccontextmanager
async def opened(url):
    store = open_store(url)
    try:
        yield store
    finally:
        await store.close()
