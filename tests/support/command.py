"""Runs the `modewatch` command: in this process, or in one of its own where that is the point."""

import csv
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from service.cli.main import main

MODEWATCH = [sys.executable, "-c", "import sys; from service.cli.main import main; sys.exit(main())"]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def labels(self):
        return [int(row["cluster"]) if row["cluster"] else None for row in self.rows]


def modewatch(*argv):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            status = main([str(word) for word in argv])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.getvalue(), err.getvalue())
