"""The decorator of every online kernel."""

import logging
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _digest(*patterns: str) -> int:
    sources = sorted(source for pattern in patterns for source in Path(__file__).parent.glob(pattern))
    return zlib.crc32(b"".join(source.read_bytes() for source in sources))


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why the first call is slow. Numba tells it only of what is not in the cache."""

    is_given = False

    def on_start(self, compilation: Any) -> None:
        if not self.is_given and compilation.data["dispatcher"].py_func.__module__.startswith("estimators."):
            self.is_given = True
            logging.getLogger(__name__).warning(
                "modewatch is compiling its kernels. That takes about half a minute, and only the first time."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: _Function) -> _Function:
    """Compile on first use, and keep the result on disk."""
    # Numba names its cache by the function and checks only that function's file, so without
    # this it would go on running an old copy of a kernel that is called from another file.
    is_rhythm = function.__module__.startswith("estimators.rhythm.")
    digest = _digest("rhythm/*.py") if is_rhythm else _digest("online/**/*.py", "families/*.py")
    function.__qualname__ += f"_{digest:08x}"
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package's folder nor the user's home can be written
        _warn_once()
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "compiled kernels cannot be kept, so each start is slow; set NUMBA_CACHE_DIR to a writable folder"
    )
