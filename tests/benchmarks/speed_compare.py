"""The time that all pairs of many small patches take."""

from tests.benchmarks.patches import grey_clips, save_draws
from tests.benchmarks.running import measure, print_table
from tests.helpers import COMMAND

COUNTS = (200, 2000)


def report(clips, folder):
    usable = sum(1 for _ in grey_clips(clips))
    save_draws(clips, folder, 1, -(-max(COUNTS) // (2 * usable)))
    patches = sorted(folder.rglob("*.npy"), key=lambda path: int(path.stem))

    def row(count, metric):
        chosen = folder / f"{metric}-{count}"
        chosen.mkdir()
        for number, patch in enumerate(patches[:count]):
            (chosen / f"{number}.npy").hardlink_to(patch)
        cost = measure(*COMMAND, "compare", chosen, "--metric", metric, "--json")
        return {"metric": metric, "patches": count, "seconds": cost.seconds, "MB": cost.megabytes}

    runs = [*((count, "spectral") for count in COUNTS), (COUNTS[0], "martin"), (COUNTS[0], "kl")]
    print_table("compare, all pairs of 48x48x40 patches", (row(*run) for run in runs))
