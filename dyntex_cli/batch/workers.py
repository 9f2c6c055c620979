"""Runs jobs in worker processes, each with its share of the cores and the memory.

The standard pools fail every waiting job when one worker dies, and cannot stop a running one.
"""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from dyntex_cli.batch.jobs import Job, Outcome, Result, attempt
from dyntex_cli.errors import DyntexError, Interrupted
from dyntex_cli.runtime.signals import interrupt_after, raise_on_signals

CLEAN_UP_SECONDS = 20


def take_share(jobs: int) -> None:
    """Limit this process to its share of a machine that runs `jobs` at once."""
    from dyntex_cli.runtime import cores, resources

    cores.share_cores(jobs)
    resources.share_memory(jobs)


def _serve(work: Callable[[Job], object], pipe: "Connection[Any, Any]", jobs: int) -> None:
    with suppress(EOFError, OSError, Interrupted):
        raise_on_signals()
        if parent := multiprocessing.parent_process():
            interrupt_after(parent.join)
        take_share(jobs)
        while True:
            pipe.send(attempt(work, pipe.recv(), hold=True))


class _Worker:
    def __init__(self, work: Callable[[Job], object], jobs: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(work, theirs, jobs))
        # Until it has its own handlers, Ctrl-C would make a starting worker print a traceback.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()

    def finish(self) -> None:
        self.pipe.close()
        self.process.join(CLEAN_UP_SECONDS)
        self.process.kill()


def run_in_workers(
    work: Callable[[Job], Result], jobs: Sequence[Job], count: int
) -> Generator[Outcome[Result], None, None]:
    """Yield each job's outcome as it ends. A worker that dies fails its own job alone."""
    waiting, idle = deque(jobs), list[_Worker]()
    busy: dict[Any, tuple[_Worker, Job]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                worker = idle.pop() if idle else _Worker(work, count)
                busy[worker.pipe] = worker, waiting[0]
                with suppress(OSError):  # a dead worker shows below, as the end of its pipe
                    worker.pipe.send(waiting.popleft())
            for pipe in wait(list(busy)):
                worker, job = busy[pipe]
                try:
                    outcome = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    worker.finish()
                    cause = "its worker was killed, perhaps for memory; try fewer --jobs"
                    outcome = Outcome(job, error=DyntexError(cause))
                del busy[pipe]
                yield outcome
    finally:
        for worker, _ in busy.values():
            worker.process.terminate()
        for worker in [*idle, *(worker for worker, _ in busy.values())]:
            worker.finish()
