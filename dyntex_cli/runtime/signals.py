"""Turns signals into an exception, so that clean-up code runs."""

import _thread
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType

from dyntex_cli.errors import Interrupted

# `timeout` and shells signal both a process and its group; the second must not stop clean-up.
ECHO_SECONDS = 2.0


def raise_on_signals() -> None:
    """Raise `Interrupted` in the main thread on Ctrl-C, SIGTERM and SIGHUP."""
    last = -ECHO_SECONDS

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal last
        if time.monotonic() - last >= ECHO_SECONDS:
            last = time.monotonic()
            raise Interrupted(number)

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, interrupt)


def interrupt_after(wait: Callable[[], object]) -> None:
    """Act as on SIGTERM once `wait` returns, so that a worker cleans up after a lost parent."""

    def watch() -> None:
        wait()
        if hasattr(signal, "pthread_kill"):  # which also ends a blocked read or write
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        else:
            _thread.interrupt_main(signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
