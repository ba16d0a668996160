"""Keeping a solve in the user's hands.

Python acts on Ctrl-C only in its main thread and between its own instructions, and HiGHS can go
without a callback for many seconds. So a solve runs in a thread of its own while its caller waits.
"""

import atexit
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

import highspy

from spclib.solver import progress

POLL_S = 0.1
GRACE_S = 0.5  # for the solver to stop, after which it is left to stop by itself
Result = TypeVar("Result")


class _Job:
    """What a solving thread shares with its caller."""

    def __init__(self) -> None:
        self.lock, self.ended, self.cancelled = threading.Lock(), threading.Event(), False
        self.stops: list[Callable[[], object]] = []  # of the solvers that are running

    def cancel(self) -> None:
        with self.lock:
            self.cancelled = True
            for stop in self.stops:
                stop()


_job: ContextVar[_Job | None] = ContextVar("job", default=None)


def attended(work: Callable[[], Result]) -> Result:
    """The result of `work`, with its progress shown and interrupts heard meanwhile.

    Calls within `work` stay in its thread, so a search pays for one thread and not one a node.
    """
    if _job.get():
        return work()
    job, outcome = _Job(), Future[Result]()

    def solve() -> None:
        _job.set(job)
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            job.ended.set()
            # HiGHS keeps a pool for each thread. On Windows, ending with one can deadlock.
            highspy.Highs.resetGlobalScheduler(False)

    thread = threading.Thread(target=copy_context().run, args=[solve], daemon=True)
    try:
        thread.start()
        while not job.ended.wait(POLL_S):
            progress.show()
    except BaseException:
        job.cancel()
        job.ended.wait(GRACE_S)
        atexit.register(_outlast, thread)
        raise
    progress.show()
    return outcome.result()


def together(works: Sequence[Callable[[], object]], ended: Callable[[], object]) -> None:
    """Within attended work, do the first here and each other in a thread of its own.

    `ended` is called whenever one returns or fails, so that the others can stop too.
    """

    def do(work: Callable[[], object], apart: bool) -> None:
        try:
            work()
        finally:
            ended()
            if apart:
                highspy.Highs.resetGlobalScheduler(False)

    with ThreadPoolExecutor(len(works)) as pool:
        others = [pool.submit(copy_context().run, do, work, True) for work in works[1:]]
        do(works[0], False)
    for other in others:
        other.result()


def _outlast(thread: threading.Thread) -> None:
    """A solver that returns while Python shuts down aborts it, so a regular exit waits."""
    if thread.is_alive() and not isinstance(getattr(sys, "last_value", None), KeyboardInterrupt):
        thread.join()


@contextmanager
def stopped_by(stop: Callable[[], object]) -> Iterator[None]:
    """Around a solver's call in attended work: an interrupt calls `stop`, and ends the work."""
    job = _job.get()
    assert job is not None
    with job.lock:
        if job.cancelled:
            raise KeyboardInterrupt
        job.stops.append(stop)
    try:
        yield
    finally:
        with job.lock:
            job.stops.remove(stop)
    if job.cancelled:
        raise KeyboardInterrupt
