"""The threads that help a calling thread with its tasks."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread = threading.local()


def _helpers(workers: int) -> ThreadPoolExecutor:
    """The pool that this thread works in, or else its own, which ends when it does."""
    if (joined := getattr(_thread, "joined", None)) and (pool := joined()):
        return pool
    # A forked child has the pool but not its threads.
    if getattr(_thread, "key", None) != (key := (workers, os.getpid())):
        pool = ThreadPoolExecutor(workers - 1, "scsakit", lambda: _join(reference))
        reference = weakref.ref(pool)
        _thread.key, _thread.pool = key, pool
    return _thread.pool


def _join(pool: "weakref.ref[ThreadPoolExecutor]") -> None:
    _thread.joined = pool


class _Task(Generic[Item, Result]):
    """Work that is offered to the helpers, and can be taken back until one of them starts it."""

    def __init__(
        self, pool: ThreadPoolExecutor, task: Callable[[Item], Result], item: Item
    ) -> None:
        self._task, self._item = task, item
        self.future = pool.submit(task, item)

    def take_back(self) -> bool:
        if not self.future.cancel():
            return False
        result = self._task(self._item)
        self.future = Future()
        self.future.set_result(result)
        return True


def in_order(
    task: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[Result]:
    """Yield `task(item)`, from `workers` threads of which the caller is one.

    It waits only for tasks that are under way, so tasks that start tasks cannot deadlock.
    """
    pool = _helpers(workers)
    pending: deque[_Task[Item, Result]] = deque()

    def first_result() -> Result:
        for other in pending:
            if pending[0].future.done():
                break
            other.take_back()
        return pending.popleft().future.result()

    try:
        for item in items:
            pending.append(_Task(pool, task, item))
            # Bounds the memory that finished results hold.
            if len(pending) > 3 * workers:
                yield first_result()
        while pending:
            yield first_result()
    finally:
        for left in pending:
            left.future.cancel()
