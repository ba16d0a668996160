"""Telling a watcher how far a solve has come."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

EVERY_S = 0.25


@dataclass
class _Watcher:
    callback: Callable[[float, float], object]
    figures: tuple[float, float] = (math.inf, -math.inf)
    due: float = -math.inf


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(callback: Callable[[float, float], object]) -> Iterator[None]:
    """Have this thread's solves call `callback(cost, bound)`, in this thread, while they run.

    Both figures are the whole problem's, and are inf and -inf while unknown. The linear programs
    that follow a search repeat its last figures.
    """
    token = _watcher.set(_Watcher(callback))
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def aside() -> Iterator[None]:
    """Keep the watcher at its last figures, while another problem than its own is solved."""
    if (watcher := _watcher.get()) is None:
        yield
        return
    with watching(lambda *_: watcher.callback(*watcher.figures)):
        yield


def begin() -> None:
    """Forget the figures of the last problem."""
    if watcher := _watcher.get():
        watcher.figures = math.inf, -math.inf


def note(cost: float, bound: float) -> None:
    """Record a cost and a bound of the whole problem. The best of each is kept."""
    if watcher := _watcher.get():
        cost = float(min(cost, watcher.figures[0]))
        watcher.figures = cost, float(min(max(bound, watcher.figures[1]), cost))


def end(cost: float, bound: float) -> None:
    """Show the figures with which a solve has ended."""
    if watcher := _watcher.get():
        watcher.figures, watcher.due = (float(cost), float(bound)), -math.inf
        show()


def show() -> None:
    """Pass the last figures on, if it is time to."""
    watcher = _watcher.get()
    if watcher and time.monotonic() >= watcher.due:
        watcher.due = time.monotonic() + EVERY_S
        watcher.callback(*watcher.figures)
