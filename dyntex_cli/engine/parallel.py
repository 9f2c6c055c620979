"""Spreads blocks of work over threads.

The command line runs BLAS on one thread and parallelises here instead: conversions then run in
parallel too, idle threads leave the cores to ffmpeg, and sums keep one order on every machine.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_sharers = 1


def limit_blas_threads() -> None:
    """Run BLAS on one thread. It takes effect only before numpy is imported."""
    for library in ("OPENBLAS", "OMP", "MKL", "BLIS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def share_threads(jobs: int) -> None:
    """Declare that this process is one of `jobs` that run at once."""
    global _sharers
    _sharers = jobs


def thread_count() -> int:
    """This job's share of DYNTEX_THREADS or, without it, of the cores the process may use."""
    asked = os.environ.get("DYNTEX_THREADS", "")
    if asked.isdecimal():
        cores = int(asked)
    elif hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return max(1, cores // _sharers)


def parallel_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield work(item) in order, with only a few results waiting at any time."""
    threads = thread_count()
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Result]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def spans(length: int, size: int) -> list[slice]:
    """Cut range(length) into slices of `size`; the last may be shorter."""
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
