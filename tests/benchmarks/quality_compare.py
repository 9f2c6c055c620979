"""How often the nearest patch, or resized part, by each metric is from the query's own clip."""

import json
from pathlib import Path
from statistics import fmean

from tests.benchmarks.patches import save_draws
from tests.benchmarks.resizing import QUERIES, ZOOMED, save_parts
from tests.benchmarks.running import print_table
from tests.helpers import dyntex

DRAWS, PATCHES = 5, 10
METRICS = ("spectral", "multiscale", "kl", "martin")


def hits(draw, metric):
    """(clip, whether it was recognised) for each query."""
    arguments = [draw / "queries", "-r", "--against", draw / "gallery", "--metric", metric]
    for line in dyntex("compare", *arguments, "--json").stdout.splitlines():
        ranking = json.loads(line)
        clip = Path(ranking["query"]).parent.name
        yield clip, ranking["class"] == clip


def parts_found(folder, *options):
    """For each kind of query, whether each clip was recognised."""
    kinds = [folder / kind for kind in (*QUERIES, ZOOMED)]
    arguments = [*kinds, "-r", "--against", folder / "gallery", *options, "--json"]
    found = {kind.name: [] for kind in kinds}
    for ranking in map(json.loads, dyntex("compare", *arguments).stdout.splitlines()):
        *_, kind, clip, _ = Path(ranking["query"]).parts
        found[kind].append(ranking["class"] == clip)
    return found


def report(clips, folder):
    report_parts(clips, folder / "parts")
    report_patches(clips, folder)


def report_parts(clips, folder):
    save_parts(clips, folder)
    rows = (
        {"metric": metric}
        | {
            kind: f"{sum(found)} of {len(found)}"
            for kind, found in parts_found(folder, "--metric", *metric.split()).items()
        }
        for metric in ("spectral", "multiscale", "multiscale --gray")
    )
    print_table("Later parts that find the first part of their clip", rows)


def report_patches(clips, folder):
    names = save_draws(clips, folder, DRAWS, PATCHES)
    found = {m: [list(hits(folder / str(draw), m)) for draw in range(DRAWS)] for m in METRICS}

    def share(draws, wanted):
        return 100 * fmean(hit for draw in draws for clip, hit in draw if clip in wanted)

    rows = [
        {"clip": label} | {metric: f"{share(found[metric], wanted):.1f}" for metric in METRICS}
        for label, wanted in [*((name, [name]) for name in names), ("all", names)]
    ]
    by_draw = {m: " ".join(f"{share([draw], names):.0f}" for draw in found[m]) for m in METRICS}
    title = f"Queries recognised, %: {DRAWS} draws of {PATCHES} + {PATCHES} patches a clip"
    print_table(title, [*rows, {"clip": "all, by draw"} | by_draw])
