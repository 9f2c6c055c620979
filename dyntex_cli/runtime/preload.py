"""Imports a slow module while this thread waits for a file."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module


@contextmanager
def importing(module: str) -> Iterator[None]:
    """Import `module` on another thread, and wait for that at the end of the block."""

    def load() -> None:
        with suppress(Exception):  # it is raised again where the module is needed
            import_module(module)

    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()
