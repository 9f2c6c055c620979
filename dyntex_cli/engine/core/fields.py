"""Which settings of a plain record ask for something."""

from dataclasses import fields
from typing import Any


def changed_fields(record: Any) -> list[str]:
    """The names of a dataclass's fields that differ from their defaults."""
    return [field.name for field in fields(record) if getattr(record, field.name) != field.default]
