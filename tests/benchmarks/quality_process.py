"""How like its source the papers' random process is."""

from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import score
from tests.helpers import dyntex

FIGURES = ("contrast", "motion", "detail")


def report(clips, folder):
    model, made = folder / "model.npz", folder / "made.y4m"

    def row(clip):
        dyntex("learn", clip, "-o", model)
        cells = {"clip": clip.stem}
        for noise in ("gaussian", "sampled"):
            dyntex("synth", model, "-o", made, "--frames", 750, "--novelty", 1, "--noise", noise)
            figures = score(clip, made)
            cells[noise] = " / ".join(f"{figures[name]:.2f}" for name in FIGURES)
        return cells

    print_table(f"--novelty 1, 750 frames, lossless: {' / '.join(FIGURES)}", map(row, clips))
