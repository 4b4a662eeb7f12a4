"""Runs one task in a child process, which gives way to serving without being starved by it."""

import asyncio
import json
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pydantic_core import from_json

log = logging.getLogger(__name__)

# The priority drops before the imports, which are a good part of a short job. Ctrl-C is the parent's.
_PROGRAM = """
import json, os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
getattr(os, "nice", int)(10)
sys.path[:] = json.loads(sys.argv[1])
from service.jobs.worker import main
main()
"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LONGEST_LINE = 1 << 30


async def run_in_child(task: object, progress: Callable[[float], None]) -> dict[str, Any]:
    """Gives `result` and `report`, or else `error`. If it is cancelled, the child is killed."""
    pipe = asyncio.subprocess.PIPE
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-c", _PROGRAM, json.dumps(sys.path)),
        stdin=pipe,
        stdout=pipe,
        env={**os.environ, **_ONE_THREAD},
        limit=_LONGEST_LINE,
    )
    assert child.stdin and child.stdout
    try:
        child.stdin.write(await asyncio.to_thread(pickle.dumps, task))
        while (line := await child.stdout.readline()).endswith(b"\n"):
            message: dict[str, Any] = await asyncio.to_thread(from_json, line)
            if "progress" not in message:
                return message
            progress(message["progress"])
        return {"error": _death(await child.wait())}
    finally:
        with suppress(ProcessLookupError):
            child.kill()
        child.stdin.close()
        await child.wait()


def _death(status: int) -> str:
    how = f"was killed by signal {-status}, perhaps for want of memory" if status < 0 else "crashed"
    log.error("the process of an analysis %s", how)
    return f"the worker died: its process {how}"
