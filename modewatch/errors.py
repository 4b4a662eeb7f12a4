"""The library's errors. Each has the `status` and the `detail` that the service would answer with."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from service.errors import Problem, explain

__all__ = ["BadInput", "Problem", "problem", "public_errors"]


class BadInput(Problem, ValueError):
    """A reading, a setting or an argument that cannot be used."""

    def __init__(self, detail: str, status: int = 422) -> None:
        super().__init__(status, detail)

    def __reduce__(self) -> tuple[type["BadInput"], tuple[str, int]]:  # type: ignore[override]
        return BadInput, (self.detail, self.status)


def problem(status: int, detail: str) -> Problem:
    return BadInput(detail, status) if status in (400, 413, 415, 422) else Problem(status, detail)


@contextmanager
def public_errors() -> Iterator[None]:
    """Around a call of the service's own code."""
    try:
        yield
    except ValidationError as error:
        raise BadInput(explain(error.errors())) from None
    except Problem as error:
        raise problem(error.status, error.detail) from None
