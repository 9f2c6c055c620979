"""Jobs and outcomes as bytes that any Python with the same dyntex can read."""

import io
import pickle
from pathlib import Path
from typing import Any

PROTOCOL = 5


def _path(text: str) -> Path:
    return Path(text)


class _Packer(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # pathlib's classes belong to one system, and have moved between releases of Python.
        if isinstance(value, Path):
            return _path, (value.as_posix(),)
        return NotImplemented


def pack(value: object) -> bytes:
    packed = io.BytesIO()
    _Packer(packed, PROTOCOL).dump(value)
    return packed.getvalue()


def unpack(packed: bytes) -> Any:
    return pickle.loads(packed)
