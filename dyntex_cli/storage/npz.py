"""The container of a model file: a zip of .npy arrays, which are used where they lie."""

import io
import json
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from dyntex_cli.engine.core import paging
from dyntex_cli.engine.core.arrays import AnyArray
from dyntex_cli.engine.core.parallel import spans
from dyntex_cli.errors import DyntexError, InvalidModelError
from dyntex_cli.limits import LARGEST_VALUE
from dyntex_cli.runtime import resources
from dyntex_cli.runtime.atomic_write import atomic_file

HEADER = "header"
NOT_A_MODEL = "not a dyntex model; make one with 'dyntex learn'"

WRITTEN_AT_ONCE, CHECKED_AT_ONCE = 2**24, 2**26  # bytes
ALIGNMENT = 64
MAX_HEADER_BYTES = 2**24
MAX_NPY_HEADER_BYTES = 4096
# Other tools may have deflated the members. Real arrays shrink far less than this, bombs more.
MAX_INFLATION, FREE_INFLATION_BYTES = 100, 2**25
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_ZIP64_FIELD_BYTES = 20
_PADDING_FIELD = 0xD935


def write_npz(path: Path, header: Mapping[str, Any], arrays: Mapping[str, AnyArray]) -> None:
    """Write `arrays` uncompressed and aligned, beside `header` as JSON, whole or not at all."""
    size = sum(array.nbytes for array in arrays.values())
    with atomic_file(path) as temporary:
        resources.require_disk(temporary.parent, size)
        with temporary.open("wb") as file:
            dump_npz(file, header, arrays)


def dump_npz(file: IO[bytes], header: Mapping[str, Any], arrays: Mapping[str, AnyArray]) -> None:
    """The bytes of `write_npz`, to an open file. The same content gives the same bytes."""
    text = json.dumps(header, allow_nan=False, separators=(",", ":")).encode()
    with zipfile.ZipFile(file, "w") as container:
        for name, array in {HEADER: np.array(text), **arrays}.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.external_attr = 0o644 << 16
            is_huge = array.nbytes > zipfile.ZIP64_LIMIT // 2
            used = _LOCAL_HEADER.size + len(entry.filename) + 4 + is_huge * _ZIP64_FIELD_BYTES
            padding = -(file.tell() + used) % ALIGNMENT
            entry.extra = struct.pack("<HH", _PADDING_FIELD, padding) + bytes(padding)
            ordered = np.asarray(array, order="C")
            with container.open(entry, "w", force_zip64=is_huge) as member:
                npy.write_array_header_1_0(member, npy.header_data_from_array_1_0(ordered))
                raw = ordered.reshape(-1).view(np.uint8)
                for part in spans(len(raw), WRITTEN_AT_ONCE):
                    member.write(raw[part].data)
                    paging.release(ordered)


@contextmanager
def _as_damage() -> Iterator[None]:
    """zipfile and numpy's parser answer bad bytes with many kinds of exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DyntexError, MemoryError):
        raise
    except Exception as error:
        raise InvalidModelError(str(error).partition("\n")[0][:80] or "unreadable") from error


class NpzFile:
    """An open model file. `array` allocates nothing for a stored member; `verify` reads it all."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise DyntexError("not an ordinary file; name a model file")
        with path.open("rb") as file:
            magic = file.read(4)
            if not magic:
                raise DyntexError("the file is empty; learn the model again")
            if magic != b"PK\x03\x04":
                raise DyntexError(NOT_A_MODEL)
            self._bytes = resources.snapshot(file)
            if not zipfile.is_zipfile(file):
                raise InvalidModelError("it is truncated")
            with _as_damage(), zipfile.ZipFile(file) as container:
                entries = container.infolist()
        self._entries = {entry.filename.removesuffix(".npy"): entry for entry in entries}
        self._unverified: list[tuple[str, AnyArray, AnyArray]] = []
        if HEADER not in self._entries:
            raise DyntexError(NOT_A_MODEL)
        inflated = sum(entry.file_size for entry in entries)
        if inflated > max(FREE_INFLATION_BYTES, MAX_INFLATION * len(self._bytes)):
            raise InvalidModelError("it declares arrays far larger than itself")
        self.header = self._read_header()

    def _read_header(self) -> dict[str, Any]:
        if self._entries[HEADER].file_size > MAX_HEADER_BYTES:
            raise InvalidModelError("its header is too large")
        text = self.array(HEADER)
        self.verify()
        if text.dtype.kind not in "SU" or text.size != 1:
            raise DyntexError(NOT_A_MODEL)
        with _as_damage():
            header = json.loads(text.item())
        if not isinstance(header, dict):
            raise DyntexError(NOT_A_MODEL)
        return header

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def array(self, name: str) -> AnyArray:
        """The named array, read-only. Its values are not to be trusted before `verify`."""
        if name not in self._entries:
            raise InvalidModelError(f"{name} is missing")
        with _as_damage():
            member = self._member_bytes(self._entries[name])
            start = io.BytesIO(member[:MAX_NPY_HEADER_BYTES].tobytes())
            first_version = npy.read_magic(start) == (1, 0)
            read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
            shape, column_major, dtype = read(start)
            values = member[start.tell() :]
            if dtype.hasobject:
                raise InvalidModelError(f"{name} holds pickled objects")
            if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(values):
                raise InvalidModelError(
                    f"{name} declares the shape {shape}, which it does not hold"
                )
            array = values.view(dtype).reshape(shape, order="F" if column_major else "C")
        if not array.flags.aligned or not dtype.isnative:
            array = array.astype(dtype.newbyteorder("="))
        self._unverified.append((name, member, array))
        return array

    def _member_bytes(self, entry: zipfile.ZipInfo) -> AnyArray:
        at = entry.header_offset
        _, name_bytes, extra_bytes = _LOCAL_HEADER.unpack_from(self._bytes.data, at)
        at += _LOCAL_HEADER.size + name_bytes + extra_bytes
        member = self._bytes[at : at + entry.compress_size]
        if entry.compress_type == zipfile.ZIP_DEFLATED:
            resources.require_memory(2 * entry.file_size)
            inflated = zlib.decompressobj(-15).decompress(member.data, entry.file_size + 1)
            member = np.frombuffer(inflated, np.uint8)
        if len(member) != entry.file_size:
            raise InvalidModelError(f"{entry.filename} is truncated")
        return member

    def verify(self) -> None:
        """Check the checksum of each array handed out so far, and that its numbers are finite."""
        while self._unverified:
            name, member, array = self._unverified.pop()
            checksum = 0
            for part in spans(len(member), CHECKED_AT_ONCE):
                checksum = zlib.crc32(member[part].data, checksum)
                paging.release(member)
            if checksum != self._entries[name].CRC:
                raise InvalidModelError(f"{name} fails its checksum")
            if array.dtype.kind in "fc" and array.size:
                with np.errstate(all="ignore"):
                    largest = float(abs(array).max())
                if not largest < LARGEST_VALUE:
                    raise InvalidModelError(f"{name} is not finite, or absurdly large")
