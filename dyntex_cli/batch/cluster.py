"""Runs jobs on a Dask cluster whose workers have dyntex installed and see the same files."""

import asyncio
import logging
import platform
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from dyntex_cli import __version__
from dyntex_cli.batch import cluster_task, wire
from dyntex_cli.batch.jobs import Job, Outcome, Result
from dyntex_cli.batch.workers import tidying_after
from dyntex_cli.errors import DyntexError, require_extra

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 60
POLL_SECONDS = 0.2
# Dask would pickle a function, which the scheduler must then import too. Text needs no one to.
_CALL = f"__import__('importlib').import_module('{cluster_task.__name__}').run(**request)"


def run_on_cluster(
    work: Callable[[Job], Result], jobs: Sequence[Job], address: str
) -> Generator[Outcome[Result], None, None]:
    """Yield each job's outcome as it ends. Dask runs the job of a lost worker on another."""
    client, clash = _connect(address)
    with tidying_after(jobs) as tag, client:

        def submit(job: Job) -> Any:
            task = wire.pack((work, job))
            request = {"version": __version__, "folder": str(Path.cwd()), "tag": tag, "task": task}
            return client.submit(eval, _CALL, {"request": request}, pure=False)

        waiting = {submit(job): job for job in jobs}
        retried: set[Job] = set()
        last_worker_seen = time.monotonic()
        while waiting:
            for future in [future for future in waiting if future.done()]:
                job, answer = waiting.pop(future), _answer(future, client, address, clash)
                if "killed" in answer and job not in retried:
                    retried.add(job)
                    waiting[submit(job)] = job
                else:
                    yield _outcome(answer, job)
            time.sleep(POLL_SECONDS * bool(waiting))
            _require_scheduler(client, address)
            with suppress(OSError):
                if client.nthreads():
                    last_worker_seen = time.monotonic()
            if time.monotonic() - last_worker_seen > WORKERLESS_SECONDS:
                raise DyntexError(
                    f"the cluster at {address} has no workers; {clash or 'start some'}"
                )


def _connect(address: str) -> tuple[Any, str | None]:
    """A client, and how the cluster's versions differ from this machine's, if they do."""
    require_extra("distributed", "cluster", "--scheduler")
    import distributed

    dask: Any = distributed
    logging.disable(logging.CRITICAL)  # Dask logs tracebacks of what is reported here in one line
    warnings.filterwarnings("ignore", module="distributed")
    try:
        clash = _version_clash(asyncio.run(_versions(dask, address)))
    except (OSError, ValueError):
        raise DyntexError(f"no Dask scheduler answers at {address}; check --scheduler") from None
    try:
        return dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False), clash
    except Exception:  # Dask's messages change from release to release
        advice = clash or "check that it runs"
        raise DyntexError(f"cannot join the scheduler at {address}; {advice}") from None


async def _versions(dask: Any, address: str) -> list[Any]:
    """Those of the scheduler and its workers. A client that fails to connect lingers and prints
    tracebacks, so a bare link tries first.
    """
    link = await dask.comm.connect(
        address, CONNECT_SECONDS, **dask.Security().get_connection_args("client")
    )

    async def ask(**message: object) -> Any:
        await link.write({**message, "reply": True})
        return await asyncio.wait_for(link.read(), CONNECT_SECONDS)

    try:
        machines = [await ask(op="versions")]
        with suppress(Exception):  # a worker that is busy, or does not understand
            machines += (await ask(op="broadcast", msg={"op": "versions"})).values()
        return [machine for machine in machines if isinstance(machine, dict)]
    finally:
        await link.close()


def _require_scheduler(client: Any, address: str) -> None:
    if client.status != "running":
        raise DyntexError(f"lost the scheduler at {address}; run again with --update")


def _answer(future: Any, client: Any, address: str, clash: str | None) -> dict[str, Any]:
    try:
        return dict(future.result())
    except Exception as error:
        _require_scheduler(client, address)
        return {"refused": _cause(error, clash)}


def _cause(error: Exception, clash: str | None) -> str:
    kind, text = type(error).__name__, str(error).partition("\n")[0][:120]
    if kind == "KilledWorker":
        return f"each worker that ran it died; {clash or 'give the workers more memory'}"
    if isinstance(error, ImportError) and "dyntex" in text:
        return f"the worker has no dyntex, or an older one; {cluster_task.SAME_DYNTEX}"
    return f"{kind}: {text}; {clash or 'see the logs of the cluster'}"


def _version_clash(machines: Sequence[Any]) -> str | None:
    """Versions that differ often work together, so they are named only once something fails."""
    for name, package, ours, parts in [
        ("Dask", "distributed", metadata.version("distributed"), 3),
        ("Python", "python", platform.python_version(), 2),
    ]:
        for machine in machines:
            theirs = str(machine.get("packages", {}).get(package, ours)).split(".")
            if theirs[:parts] != ours.split(".")[:parts]:
                version = ".".join(theirs[:3])
                return f"the cluster has {name} {version} and this machine {ours}; use the same"
    return None


def _outcome(answer: dict[str, Any], job: Job) -> Outcome[Any]:
    if "outcome" in answer:
        try:
            outcome: Outcome[Any] = wire.unpack(answer["outcome"])
            return outcome
        except Exception as error:
            cause = f"its result cannot be read ({error}); {cluster_task.SAME_DYNTEX}"
    elif "killed" in answer:
        cause = (
            f"it was killed twice ({answer['killed']}), perhaps for memory; "
            "give the workers more, or a lower --nthreads"
        )
    else:
        cause = answer["refused"]
    return Outcome(job, error=DyntexError(f"failed on the cluster: {cause}"))
