"""Runs jobs on a Dask cluster whose workers have dyntex installed and see the same files."""

import asyncio
import logging
import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from dyntex_cli.batch.jobs import Job, Outcome, Result, attempt
from dyntex_cli.batch.workers import take_share
from dyntex_cli.errors import DyntexError, Interrupted, require_extra
from dyntex_cli.runtime.cores import limit_blas_threads
from dyntex_cli.runtime.signals import interrupt_after, raise_on_signals

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60
POLL_SECONDS = 0.2


def run_on_cluster(
    work: Callable[[Job], Result], jobs: Sequence[Job], address: str
) -> Generator[Outcome[Result], None, None]:
    """Yield each job's outcome as it ends. Dask runs the job of a lost worker on another."""
    require_extra("distributed", "cluster", "--scheduler")
    import distributed

    dask: Any = distributed
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks of what is reported here in one line
    warnings.filterwarnings("ignore", module="distributed")
    try:
        asyncio.run(_knock(dask, address))
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise DyntexError(f"no Dask scheduler answers at {address}; check --scheduler") from None
    with client:
        waiting = {
            client.submit(_run_task, str(Path.cwd()), pickle.dumps((work, job)), pure=False): job
            for job in jobs
        }
        last_worker_seen = time.monotonic()
        while waiting:
            for future in [future for future in waiting if future.done()]:
                yield _outcome(future, waiting.pop(future))
            time.sleep(POLL_SECONDS * bool(waiting))
            if client.status != "running":
                raise DyntexError(f"lost the scheduler at {address}; run again with --update")
            with suppress(OSError):
                if client.nthreads():
                    last_worker_seen = time.monotonic()
            if time.monotonic() - last_worker_seen > WORKERLESS_SECONDS:
                raise DyntexError(f"the cluster at {address} has no workers; start some")


async def _knock(dask: Any, address: str) -> None:
    """A client that fails to connect lingers and prints tracebacks, so a bare link tries first."""
    link = await dask.comm.connect(
        address, CONNECT_SECONDS, **dask.Security().get_connection_args("client")
    )
    await link.close()


def _outcome(future: Any, job: Job) -> Outcome[Any]:
    try:
        outcome: Outcome[Any] = pickle.loads(future.result())
    except Exception as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:120]}"
        advice = "check that the workers have dyntex and see the same files"
        return Outcome(job, error=DyntexError(f"failed on the cluster ({cause}); {advice}"))
    return outcome


def _run_task(folder: str, task: bytes) -> bytes:
    """Run a job in a child of the Dask worker, which has the client's working folder, its own
    thread limits and a main thread for signals. It ends with the worker, or when cancelled.
    """
    import distributed

    dask: Any = distributed
    worker = dask.get_worker()
    key = worker.get_current_task()
    cores = os.environ.get("DYNTEX_THREADS", "1")  # Dask runs one task a core
    command = [sys.executable, "-P", "-m", __name__, str(worker.state.nthreads)]
    environment = os.environ | {"DYNTEX_THREADS": cores}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=folder, env=environment) as child:
        assert child.stdin and child.stdout
        child.stdin.write(task)
        child.stdin.flush()
        with ThreadPoolExecutor(1) as reader:
            answer = reader.submit(child.stdout.read)
            while not wait([answer], POLL_SECONDS).done:
                if worker.state.tasks[key].state == "cancelled":
                    child.terminate()
    if child.returncode or not answer.result():
        raise RuntimeError(f"the job's process ended with status {child.returncode}")
    return answer.result()


def _child() -> None:
    limit_blas_threads()
    with suppress(Interrupted):
        raise_on_signals()
        work, job = pickle.load(sys.stdin.buffer)
        take_share(int(sys.argv[1]))
        interrupt_after(lambda: os.read(sys.stdin.fileno(), 1))  # the worker's end closes
        sys.stdout.buffer.write(pickle.dumps(attempt(work, job, hold=True)))


if __name__ == "__main__":
    _child()
