"""What a user can ask of compression. A plain record, free of numpy."""

from dataclasses import dataclass

DEFAULT_PSNR = 38.0
LOWEST_PSNR, HIGHEST_PSNR = 10.0, 70.0


@dataclass(frozen=True)
class Goal:
    """At most one of `max_bytes` and `order` is set, and it then takes the place of `psnr`."""

    psnr: float = DEFAULT_PSNR
    max_bytes: int | None = None
    order: int | None = None
