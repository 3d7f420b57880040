"""Spreading GIL-free kernels over the cores."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

MAX_THREADS = 1024
Item = TypeVar("Item")
Value = TypeVar("Value")


def available_cores() -> int:
    """The cores that this process may use, which a batch system may have limited."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_map(
    function: Callable[[Item], Value], items: Iterable[Item], threads: int | None = None
) -> list[Value]:
    """`map` on threads, in order. By default only the main thread fans out, so none nest."""
    work = list(items)
    if threads is None:
        threads = available_cores() if threading.current_thread() is threading.main_thread() else 1
    if min(threads, len(work)) <= 1:
        return [function(item) for item in work]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, work))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def run_in_slices(function: Callable[[slice], Value], length: int, step: int) -> list[Value]:
    """Call `function` on consecutive slices of `step` items, in parallel."""
    return parallel_map(function, (slice(k, min(k + step, length)) for k in range(0, length, step)))
