"""dyntex info"""

from typing import Annotated, Any

import typer

from dyntex_cli.batch.jobs import Job
from dyntex_cli.batch.planning import Scan, names_folder, plan_jobs
from dyntex_cli.batch.running import run_batch
from dyntex_cli.commands.options.common import Batching
from dyntex_cli.commands.options.parsers import option
from dyntex_cli.engine.models import KINDS
from dyntex_cli.plots import check_plot
from dyntex_cli.runtime.console import Report, format_bytes, format_table

EXAMPLES = """
dyntex info fire.npz
dyntex info fire.npz --plot fire.png
dyntex info models/ --json
"""


def info(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="Models, or folders of them.")
    ],
    batching: Batching,
    plot: Annotated[
        str | None,
        option(
            metavar="PNG|FOLDER/", help="Draw the model: its mean, components, energy and poles."
        ),
    ] = None,
) -> None:
    """The reconstruction error is a root mean square, in levels of 0-255."""
    if plot is not None:
        check_plot(f"{plot}/plot.png" if names_folder(plot) else plot)
    jobs = plan_jobs(models, plot, ".png", Scan(models=True, recursive=batching.recursive))
    run_batch(_info_one, jobs, batching)


def _info_one(job: Job) -> Report:
    from dyntex_cli.commands.reports.model import describe
    from dyntex_cli.storage.files import load_texture

    texture = load_texture(job.source)
    facts = {**describe(texture), "bytes": job.source.stat().st_size}
    if job.output:
        from dyntex_cli.plots.panels import plot_panels

        plot_panels(job.output, job.source.name, texture.model.panels())
    lines = [job.name, *format_table([["", *row] for row in _rows(facts)])]
    return Report(lines, {"input": str(job.source), **facts}, is_answer=True)


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    rest = dict(facts)
    rows = [
        ("model", rest.pop("model")),
        ("picture", f"{rest.pop('width')}x{rest.pop('height')}, {rest.pop('pixels')}"),
        ("learned from", f"{rest.pop('frames')} frames at {rest.pop('fps'):.5g} a second"),
        ("size", format_bytes(rest.pop("bytes"))),
    ]
    del rest["rate"]
    if "fit" not in KINDS[facts["model"]].settings:
        del rest["fit"]
    if rest.get("repeats") is False:
        del rest["period"]
    for key, value in rest.items():
        if key == "energy":
            rows.append(("energy kept", f"{value:.2%}"))
        elif value != []:
            rows.append((key.replace("_", " "), _text(value)))
    return rows


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)
