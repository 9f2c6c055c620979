"""How many cores a job may use."""

import os

from dyntex_cli.engine.core.parallel import set_thread_count


def limit_blas_threads() -> None:
    """Run BLAS on one thread. It takes effect only before numpy is imported."""
    for library in ("OPENBLAS", "OMP", "MKL", "BLIS"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"


def available_cores() -> int:
    """DYNTEX_THREADS or, without it, the cores that the process may use."""
    asked = os.environ.get("DYNTEX_THREADS", "")
    if asked.isdecimal():
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share_cores(jobs: int = 1) -> None:
    """Give the engine its share of the cores, as one of `jobs` processes that run at once."""
    set_thread_count(available_cores() // jobs)
