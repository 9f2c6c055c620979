"""dyntex predict"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from dyntex_cli.batch.planning import Scan, names_folder, plan_jobs
from dyntex_cli.batch.running import run_batch
from dyntex_cli.commands.jobs.predict import Task, predict_one
from dyntex_cli.commands.jobs.video import FormatName, plan_video_jobs
from dyntex_cli.commands.options.common import Batching, Reading, Writing
from dyntex_cli.commands.options.fit import Fitting
from dyntex_cli.commands.options.parsers import option
from dyntex_cli.commands.options.predict import PANEL, Predicting
from dyntex_cli.engine.settings import LearnOptions
from dyntex_cli.errors import DyntexError, UsageError
from dyntex_cli.media.options import WriteOptions
from dyntex_cli.plots import check_plot

EXAMPLES = """
dyntex predict ocean.mp4
dyntex predict flag.mp4 --horizon 2 -o flag-predicted.mp4 --side-by-side
dyntex predict fire.mp4 --using fire.npz --train 140 --json
dyntex predict smoke.mp4 --train 100% --frames 10 -o next.mp4
dyntex predict smoke.mp4 --curve --trials 20 --plot curve.png
"""


def predict(
    clips: Annotated[
        list[str], typer.Argument(metavar="CLIP...", help="Clips, or folders of them.")
    ],
    predicting: Predicting,
    fitting: Fitting,
    writing: Writing,
    reading: Reading,
    batching: Batching,
    outputs: Annotated[
        list[str] | None,
        option(
            "-o",
            "--output",
            metavar="VIDEO|FOLDER/|-",
            help="Write the predictions of the frames after the training part.",
        ),
    ] = None,
    plot: Annotated[
        str | None,
        option(metavar="PNG|FOLDER/", help="Draw the error of each frame, or the --curve."),
    ] = None,
    using: Annotated[
        str | None,
        option(metavar="MODEL", panel=PANEL, help="Use this model instead of learning one."),
    ] = None,
    form: FormatName = None,
) -> None:
    """Each frame is predicted from earlier frames alone. Errors are mean absolute differences of
    luma, in levels of 0-255, and stand beside the error of repeating the last frame.
    """
    model = None if using is None else Path(using)
    task = Task(predicting, fitting, reading, writing, model)
    _refuse_contradictions(task, writes=bool(outputs), has_format=form is not None)
    scan, also_read = Scan(clips=True, recursive=batching.recursive), [model] if model else []
    if plot is not None:
        check_plot(f"{plot}/plot.png" if names_folder(plot) else plot)
    if model and not model.is_file():
        raise DyntexError(f"{model}: no such model file; check the name after --using")
    jobs = plan_jobs(clips, plot, ".png", scan, also_read)
    plots = {job.source: job.target for job in jobs if job.output}
    if outputs:
        jobs = plan_video_jobs(
            clips, outputs, form, scan, writing, also_read=[*also_read, *plots.values()]
        )
    run_batch(partial(predict_one, task, plots, bool(outputs)), jobs, batching)


def _refuse_contradictions(task: Task, *, writes: bool, has_format: bool) -> None:
    asked = task.predicting
    if asked.trials and (writes or task.model):
        raise UsageError("--curve learns many models and makes no video; drop -o and --using")
    if not writes and (asked.future or asked.side_by_side):
        name = "--frames" if asked.future else "--side-by-side"
        raise UsageError(f"{name} makes a video; name it with -o")
    if not writes and (has_format or task.writing != WriteOptions()):
        raise UsageError("--size, --fps, --crf and --format describe a video; name it with -o")
    if task.model and task.fitting != LearnOptions():
        raise UsageError("--using learns nothing; drop --order, --fit and --max-frames")
