"""Loads the estimator's kernels in the background: on a first start they take a while to compile."""

import asyncio
import threading
from concurrent.futures import Future
from functools import cache

from estimators import compile_kernels


@cache
def compilation() -> Future[None]:
    """Begins at the first call. On a daemon thread, so that stopping the service does not wait for it."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()  # so a waiter who gives up does not cancel it for the rest

    def compile_all() -> None:
        try:
            compile_kernels()
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)

    threading.Thread(target=compile_all, name="compile", daemon=True).start()
    return done


async def compiled() -> None:
    """Wait here, or else the first kernel call would compile on the event loop and stop every other route."""
    if not compilation().done():
        await asyncio.wrap_future(compilation())
