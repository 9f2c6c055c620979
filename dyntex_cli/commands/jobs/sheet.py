"""What `--sheet` asks of `synth` before any frame is made."""

from dataclasses import replace
from pathlib import Path

from dyntex_cli.commands.options.synth import SynthOptions
from dyntex_cli.media.delivery import Grid
from dyntex_cli.media.names import STANDARD_STREAM, frames_of, is_model
from dyntex_cli.media.options import ReadOptions, Size
from dyntex_cli.media.output_checks import check_sheet, check_sheet_length
from dyntex_cli.runtime import console


def filling(sheet: Grid, options: SynthOptions) -> SynthOptions:
    """A frame for each cell, unless the length is given."""
    request = options.request
    if request.frames:
        check_sheet_length(sheet, request.frames)
    if request.frames or options.duration or request.replay:
        return options
    return replace(options, request=replace(request, frames=sheet.cells))


def check_sheet_of_clip(sheet: Grid, source: Path, reading: ReadOptions, size: Size | None) -> None:
    """Refuse too large a sheet from the clip's header, rather than once it has been learned."""
    from dyntex_cli.media.reading import open_clip

    can_read_twice = source != STANDARD_STREAM and (source.is_file() or frames_of(source)[0])
    if not can_read_twice or is_model(source):
        return
    with console.about("", hold=True), open_clip(source, reading) as clip:  # learning will speak
        cell = (clip.layout.width, clip.layout.height)
    check_sheet(sheet, *(size.applied_to(*cell) if size else cell))
