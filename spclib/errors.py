"""The errors that users are meant to see."""


class InputError(ValueError):
    """A fault in the user's files, settings or arguments."""


class SolveError(RuntimeError):
    """A window is infeasible, or has no acceptable solution in time."""
