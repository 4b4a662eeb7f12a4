"""Sorts a sequence of any length, or turns it round, by way of a temporary file."""

import heapq
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch


def backwards(items: Iterable[T]) -> Iterator[T]:
    # Pickle is safe here: the file has no name, and nothing but this call ever reads or writes it.
    with tempfile.SpooledTemporaryFile(1 << 22) as file:
        starts = []
        for batch in batches(items, 4096):
            starts.append(file.tell())
            pickle.dump(batch, file)
        for start in reversed(starts):
            file.seek(start)
            yield from reversed(pickle.load(file))


def sorted_by(items: Iterable[T], key: Callable[[T], int]) -> Iterator[T]:
    """Items with one key keep their order."""
    with tempfile.SpooledTemporaryFile(1 << 22) as file:

        def read(starts: list[int]) -> Iterator[T]:
            for start in starts:
                file.seek(start)
                yield from pickle.load(file)

        runs: list[list[int]] = []
        for run in batches(items, 32_768):
            runs.append([])
            for batch in batches(sorted(run, key=key), 64):
                runs[-1].append(file.tell())
                pickle.dump(batch, file)
        yield from heapq.merge(*map(read, runs), key=key)
