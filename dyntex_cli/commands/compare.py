"""dyntex compare"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dyntex_cli import messages
from dyntex_cli.batch.jobs import Job
from dyntex_cli.batch.planning import Found, Scan, find_inputs, refuse_clashes
from dyntex_cli.commands.jobs.compare import Described, Recipe, describe_all
from dyntex_cli.commands.options import parsers
from dyntex_cli.commands.options.common import Reading, Spreading, at_most_one
from dyntex_cli.commands.options.compare import Measuring
from dyntex_cli.commands.options.fit import Fitting
from dyntex_cli.commands.options.parsers import flag, option
from dyntex_cli.commands.reports import compare as compare_report
from dyntex_cli.engine.core.fields import changed_fields
from dyntex_cli.engine.recognition.settings import UNITS, Measure
from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.plots import check_plot
from dyntex_cli.runtime import console
from dyntex_cli.runtime.atomic_write import check_writable

if TYPE_CHECKING:
    from dyntex_cli.engine.recognition.distances import Description

EXAMPLES = """
dyntex compare fire.mp4 smoke.mp4
dyntex compare clips/ fire.npz --plot map.png
dyntex compare fire.mp4 --against models/ --top 3
dyntex compare fire.mp4 fire.npz --metric martin --order 10
dyntex compare fire.mp4 smoke.mp4 ocean.mp4 --metric kl --resize 64x48 --curve
"""

DEFAULT_TOP = 5


@dataclass(frozen=True)
class _Comparison:
    described: Described
    how: Measure
    as_csv: bool
    plot: Path | None

    @property
    def unit(self) -> str:
        return f"{self.how.metric} distance ({UNITS[self.how.metric]})"

    def of(self, items: list[Found]) -> list["Description"]:
        return [self.described.items[item.path] for item in items]

    def warnings(self, items: list[Found]) -> list[dict[str, str]]:
        paths = dict.fromkeys(item.path for item in items)
        return [warning for path in paths for warning in self.described.warnings[path]]


def compare(
    items: Annotated[
        list[str], typer.Argument(metavar="ITEM...", help="Clips, models, or folders of them.")
    ],
    measuring: Measuring,
    fitting: Fitting,
    reading: Reading,
    spreading: Spreading,
    against: Annotated[
        str | None,
        option(
            metavar="FOLDER",
            help="Rank what this folder holds by its distance from each item. "
            "Its subfolders are classes.",
        ),
    ] = None,
    top: Annotated[
        int | None,
        option(
            metavar="K",
            parser=parsers.whole(1),
            help=f"With --against: list the K nearest. Default: {DEFAULT_TOP}.",
        ),
    ] = None,
    csv: Annotated[bool, flag("--csv", help="Print comma-separated values.")] = False,
    plot: Annotated[
        str | None, option(metavar="PNG", help="Draw a heat map, or the --curve.")
    ] = None,
) -> None:
    """Two items give one distance, and more give a matrix. Only luma is compared."""
    at_most_one(csv=csv, json=console.wants_json())
    at_most_one(curve=measuring.curve, against=against)
    if top and against is None:
        raise UsageError("--top belongs to --against; add that, or drop it")
    if measuring.metric == "spectral" and (unused := changed_fields(fitting.fit)):
        raise UsageError(
            f"{messages.flag(unused[0])} has no meaning for spectral; "
            "it needs --metric kl or martin"
        )
    queries = find_inputs(items, Scan(clips=True, models=True, recursive=spreading.recursive))
    gallery = [] if against is None else _gallery(against)
    if not gallery and len(queries) < 2:
        raise UsageError("there is only one item; name another, or a folder with --against")
    paths = [item.path for item in queries + gallery]
    if plot is not None:
        check_plot(plot)
        refuse_clashes(paths, [Job(paths[0], Path(plot))])
        check_writable(Path(plot))
    described = describe_all(paths, Recipe(measuring.metric, fitting, reading), spreading)
    comparison = _Comparison(described, measuring, csv, Path(plot) if plot else None)
    first = queries[0]
    queries, gallery = (
        [i for i in some if i.path in described.items] for some in (queries, gallery)
    )
    if queries and gallery:
        _rank(comparison, queries, gallery, top or DEFAULT_TOP)
    elif against is None and len(queries) > 1 and not measuring.curve:
        _matrix(comparison, queries)
    elif measuring.curve and len(queries) > 1 and queries[0] == first:
        _curves(comparison, queries)
    if described.failure:
        raise described.failure


def _gallery(folder: str) -> list[Found]:
    if folder and not Path(folder).exists():
        raise DyntexError(f"{folder}: no such folder; check the name after --against")
    return find_inputs([folder], Scan(clips=True, models=True, recursive=True))


def _names(items: list[Found]) -> list[str]:
    return [str(item.path) for item in items]


def _matrix(comparison: _Comparison, items: list[Found]) -> None:
    from dyntex_cli.engine.recognition.distances import all_pairs
    from dyntex_cli.runtime.resources import local_host

    names, how = _names(items), comparison.how
    with local_host() as host:
        distances, directed = all_pairs(comparison.of(items), how, host)
    if comparison.plot:
        from dyntex_cli.plots.comparison import plot_clusters

        plot_clusters(comparison.plot, names, distances, comparison.unit)
    compare_report.show_matrix(
        names, distances, directed, how.metric, comparison.warnings(items), as_csv=comparison.as_csv
    )


def _rank(comparison: _Comparison, queries: list[Found], gallery: list[Found], top: int) -> None:
    from dyntex_cli.engine.recognition.distances import between, nearest
    from dyntex_cli.runtime.resources import local_host

    with local_host() as host:
        distances = between(comparison.of(queries), comparison.of(gallery), comparison.how, host)
    names = _names(gallery)
    classes = [item.relative.parts[0] if item.relative.parent.name else None for item in gallery]
    if comparison.plot:
        from dyntex_cli.plots.comparison import plot_heat_map

        plot_heat_map(comparison.plot, _names(queries), names, distances, comparison.unit)
    rankings = (
        {
            "query": str(query.path),
            "class": classes[places[0]],
            "matches": [
                {"name": names[place], "distance": float(row[place]), "class": classes[place]}
                for place in places
            ],
            "warnings": comparison.warnings([query, *(gallery[place] for place in places)]),
        }
        for query, row, places in zip(queries, distances, nearest(distances, top), strict=True)
    )
    compare_report.show_rankings(rankings, comparison.how.metric, as_csv=comparison.as_csv)


def _curves(comparison: _Comparison, items: list[Found]) -> None:
    from dyntex_cli.engine.recognition.distances import divergence_curves
    from dyntex_cli.runtime.resources import local_host

    names = _names(items)
    with local_host() as host:
        lengths, forth, back = divergence_curves(comparison.of(items), comparison.how.length, host)
    if comparison.plot:
        from dyntex_cli.plots.comparison import plot_divergences

        plot_divergences(comparison.plot, names, lengths, (forth + back) / 2, comparison.unit)
    compare_report.show_curves(
        names, lengths, forth, back, comparison.warnings(items), as_csv=comparison.as_csv
    )
