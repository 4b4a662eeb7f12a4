"""A Parquet file, read a batch of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow
import pyarrow.parquet

from service.errors import Problem
from service.intake.grid import Block, Grid, Opener

_CELLS = 60_000  # in a block


def parquet_grid(opener: Opener) -> Grid:
    with _open(opener) as file:
        names, count = _without_structs(file.schema_arrow.empty_table()).column_names, file.metadata.num_rows
    return Grid(partial(_blocks, opener), lambda: count, names=names)


@contextmanager
def _open(opener: Opener) -> Iterator[Any]:
    with opener() as file:
        try:
            yield pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        except (pyarrow.ArrowException, OSError) as error:
            raise Problem(400, f"the Parquet file is damaged or cut short: {error}") from None


def _blocks(opener: Opener) -> Iterator[Block]:
    number = 1
    with _open(opener) as file:
        for batch in file.iter_batches(max(1, _CELLS // len(file.schema)), use_threads=False):
            table = _without_structs(pyarrow.Table.from_batches([batch]))
            if len(table):
                yield Block(number, [_cells(column.combine_chunks()) for column in table.columns])
            number += len(table)


def _without_structs(table: Any) -> Any:
    while any(pyarrow.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _cells(column: Any) -> Any:
    types, kind = pyarrow.types, column.type
    if types.is_duration(kind):
        column = column.cast("int64")
    elif types.is_float32(kind) or types.is_decimal(kind):
        # By way of text, a single-precision 0.1 stays 0.1, as it would in a CSV of the same table.
        column = column.cast("string").cast("float64")
    elif types.is_temporal(kind):
        column = column.cast("string")  # keeps nanoseconds, which Python's datetime cannot hold
    elif types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        column = pyarrow.array(
            [cell and cell.decode(errors="replace") for cell in column.to_pylist()], "string"
        )
    elif types.is_dictionary(kind):
        return _cells(column.dictionary_decode())
    return column
