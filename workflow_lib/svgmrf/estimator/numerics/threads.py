"""Threads over independent pieces of work, with results that do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from numbers import Integral
from threading import Event, Lock, local
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads scipy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from svgmrf.errors import InputError
from svgmrf.support.cores import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

# The BLAS limit is global to the process: the first caller sets it and the last one lifts it.
_lock = Lock()
_limit = ExitStack()
_callers = 0
_worker = local()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count(threads: int | None) -> int:
    """None follows BLAS (all cores, unless OMP_NUM_THREADS says less); -1 is all cores, -2 all but one."""
    cores = usable_cores()
    if threads is None:
        # The largest, since some packages bring a BLAS of their own that has no threads, as cvxpy's SCS does.
        return min(cores, max((library["num_threads"] for library in _blas().info()), default=cores))
    if not isinstance(threads, Integral) or threads == 0:
        raise InputError("n_jobs", f"{threads!r} is not a number of threads.", "Give 1 or more, -1 or None.")
    return int(threads) if threads > 0 else max(1, cores + 1 + int(threads))


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    global _callers
    with _lock:
        if _callers == 0:
            _limit.enter_context(_blas().limit(limits=1))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if _callers == 0:
                _limit.close()


def map_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None
) -> list[Result]:
    """Map in order. BLAS runs on one thread meanwhile, since its rounding depends on its thread count."""
    work = list(items)
    workers = min(thread_count(threads), len(work))
    with single_threaded_blas():
        if workers <= 1:
            return [function(item) for item in work]
        with ThreadPoolExecutor(workers) as pool:
            return list(pool.map(function, work))


def map_in_turns(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None
) -> list[Result]:
    """`map_threads` for a few long items, which call `take_turns` between their stages.

    Five equal items on two threads leave one thread idle for a third of the time. So one more item is begun,
    and the items share the threads stage by stage. No more than `threads` of them ever compute at once.
    """
    work, workers = list(items), thread_count(threads)
    if workers == 1 or len(work) <= workers:
        return map_threads(function, work, workers)
    turns = _Turns(workers)

    def in_turn(item: Item) -> Result:
        _worker.turns = turns
        turns.wait()
        try:
            return function(item)
        finally:
            turns.pass_on()

    return map_threads(in_turn, work, workers + 1)


def take_turns() -> None:
    """Within `map_in_turns`, let an item that is waiting go first. Call it where little memory is held."""
    if turns := getattr(_worker, "turns", None):
        turns.pass_on()
        turns.wait()


class _Turns:
    """A semaphore that serves in order. Python's lets a thread take back at once what it has released."""

    def __init__(self, free: int) -> None:
        self._free, self._guard = free, Lock()
        self._waiting: deque[Event] = deque()

    def wait(self) -> None:
        with self._guard:
            if self._free:
                self._free -= 1
                return
            self._waiting.append(own := Event())
        own.wait()

    def pass_on(self) -> None:
        with self._guard:
            if self._waiting:
                self._waiting.popleft().set()
            else:
                self._free += 1
