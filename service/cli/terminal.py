"""How the commands speak to a person: on standard error, so that standard output holds only results."""

import argparse
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeAlias, TypeVar

T = TypeVar("T")

if TYPE_CHECKING:
    Subparsers: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Subparsers = argparse._SubParsersAction


class WrongUse(Exception):
    """Flags that cannot work as given; exit status 2."""


def say(text: str) -> None:
    """Control characters are spelt out, so that a file's contents cannot drive the terminal."""
    safe = "".join(each if each.isprintable() or each == "\n" else ascii(each)[1:-1] for each in text)
    print(safe, file=sys.stderr, flush=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def with_progress(rows: Iterable[T], total: Callable[[], int | None]) -> Iterable[T]:
    """Show a bar, on a terminal only. `total` may be slow, and is not called otherwise."""
    if not sys.stderr.isatty():
        return rows
    from tqdm import tqdm

    return tqdm(rows, total=total(), unit=" rows", unit_scale=True, leave=False, dynamic_ncols=True)
