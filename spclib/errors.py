"""The errors that users are meant to see."""

# How a time-out is told from other failures, also once a notebook has turned the error into text.
OUT_OF_TIME = "has no solution within time_limit_s"


class InputError(ValueError):
    """A fault in the user's files, settings or arguments."""


class SolveError(RuntimeError):
    """A window is infeasible, or has no acceptable solution in time."""
