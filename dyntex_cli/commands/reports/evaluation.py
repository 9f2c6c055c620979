"""Prints what `compare --leave-one-out` found."""

from collections.abc import Mapping, Sequence

from dyntex_cli.commands.reports.compare import Warnings, metric_facts
from dyntex_cli.engine.recognition.classification import Evaluation
from dyntex_cli.engine.recognition.settings import Metric
from dyntex_cli.runtime import console
from dyntex_cli.runtime.console import Report, format_table

NO_CLASS = "(none)"


def confusion_table(result: Evaluation, *, with_none: bool) -> tuple[list[str], list[list[int]]]:
    """The names of the columns, and a row of counts for each true class."""
    columns = result.classes + [NO_CLASS] * with_none
    return columns, result.confusion[:, : len(columns)].tolist()


def show_evaluation(
    result: Evaluation,
    columns: list[str],
    verdicts: Sequence[Mapping[str, object]],
    metric: Metric,
    warnings: Warnings,
) -> None:
    """The accuracy, then the matrix, whose columns are numbered like its rows."""
    count, confusion = len(result.classes), result.confusion.tolist()
    rows = [["", "true class", "|", *map(str, range(1, count + 1)), *columns[count:], "|", "right"]]
    for place, (name, row) in enumerate(zip(result.classes, confusion, strict=True)):
        cells = map(str, row[: len(columns)])
        rows.append([str(place + 1), name, "|", *cells, "|", f"{row[place] / sum(row):.0%}"])
    heading = f"accuracy {result.accuracy:.1%}: {result.correct} of {len(verdicts)}, by {metric}"
    facts = {
        "accuracy": result.accuracy,
        "correct": result.correct,
        "count": len(verdicts),
        "classes": result.classes,
        "confusion": [row[:-1] for row in confusion],
        "rejected": [row[-1] for row in confusion],
        "items": verdicts,
        **metric_facts(metric),
    }
    console.show(Report([heading, *format_table(rows)], facts, is_answer=True, warnings=warnings))
