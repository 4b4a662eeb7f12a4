"""Errors that are the user's to read: an HTTP problem document, or one line from the command."""


class Problem(Exception):
    """A refusal whose `detail` names the cause, and the row and field where there is one."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail

    def bare(self) -> "Problem":
        """Less its traceback, whose frames would keep a refused body in memory until the next collection."""
        self.__context__ = None
        return self.with_traceback(None)

    def __reduce__(self) -> tuple[type["Problem"], tuple[int, str]]:
        # Lets a refusal raised in a worker process reach its parent.
        return Problem, (self.status, self.detail)
