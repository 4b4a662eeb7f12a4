"""How the commands speak to a person: on standard error, so that standard output holds only results."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from service.intake.chunk import Chunk

    Subparsers: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Subparsers = argparse._SubParsersAction


class WrongUse(Exception):
    """Flags that cannot work as given; exit status 2."""


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Control characters are spelt out, so that a file's contents cannot drive the terminal."""
    return "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text)


def with_progress(chunks: Iterable["Chunk"], total: Callable[[], int | None]) -> Iterator["Chunk"]:
    """Show a bar, on a terminal only. `total` may be slow, and is not called otherwise."""
    if not sys.stderr.isatty():
        yield from chunks
        return
    from tqdm import tqdm

    with tqdm(total=total(), unit=" rows", unit_scale=True, leave=False, dynamic_ncols=True) as bar:
        for chunk in chunks:
            yield chunk
            bar.update(len(chunk.places))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share of the work that is done. Shows on a terminal only."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}"
    with tqdm(desc=title, total=100, bar_format=layout, leave=False, disable=None, dynamic_ncols=True) as bar:

        def advance(done: float) -> None:
            bar.update(int(100 * done) - bar.n)

        yield advance
