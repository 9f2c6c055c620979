"""Texture <-> .npz, versioned and validated. docs/model-format.md describes the file."""

import dataclasses
from pathlib import Path
from typing import Any

from dyntex_cli import records
from dyntex_cli.engine.arrays import AnyArray
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.texture import Texture
from dyntex_cli.errors import DyntexError, InvalidModelError
from dyntex_cli.npz import NOT_A_MODEL, NpzFile, write_npz

FORMAT = "dyntex"
FORMAT_VERSION = 1


def new_header(kind: str) -> dict[str, Any]:
    """The keys that every dyntex file starts with."""
    return {"format": FORMAT, "version": FORMAT_VERSION, "kind": kind}


def flatten(texture: Texture) -> tuple[dict[str, Any], dict[str, AnyArray]]:
    """The header and the arrays of a model file."""
    arrays: dict[str, AnyArray] = {}
    header = new_header(texture.model.kind)
    for field in dataclasses.fields(texture):
        path = "" if field.name == "model" else field.name
        header[field.name] = records.encode(getattr(texture, field.name), path, arrays)
    return header, arrays


def rebuild(header: dict[str, Any], fetch: records.Fetch) -> Texture:
    """The inverse of `flatten`, with every type and shape checked."""
    kind = header.get("kind")
    if not isinstance(kind, str):
        raise InvalidModelError("it names no kind")
    if kind not in KINDS:
        raise DyntexError(f"unknown model kind '{kind[:40]}'; upgrade dyntex to open it")
    model = records.decode(KINDS[kind].load(), header.get("model"), "", fetch)
    texture: Texture = records.decode_record(Texture, header, "", fetch, model=model)
    return texture


def open_archive(path: Path) -> NpzFile:
    """Open a dyntex file of a version that this release can read."""
    file = NpzFile(path)
    if file.header.get("format") != FORMAT:
        raise DyntexError(NOT_A_MODEL)
    version = file.header.get("version")
    if type(version) is not int or version < 1:
        raise InvalidModelError("it has no format version")
    if version > FORMAT_VERSION:
        raise DyntexError(
            f"made by a newer dyntex (format version {version}, and this one reads up to "
            f"{FORMAT_VERSION}); upgrade dyntex to open it"
        )
    return file


def save_texture(path: Path, texture: Texture) -> None:
    """Write a model file, whole or not at all."""
    write_npz(path, *flatten(texture))


def load_texture(path: Path) -> Texture:
    """Read a model file. Its large arrays stay mapped from the file."""
    file = open_archive(path)
    texture = rebuild(file.header, file.array)
    file.verify()
    return texture
