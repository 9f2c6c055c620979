"""How like its source the output of the lds model is."""

from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import score
from tests.helpers import dyntex

LIKENESS = ("contrast", "motion", "detail", "edges", "jump", "false_colour")
LOSSLESS = {
    "novelty 0": ("--novelty 0", ("novelty",)),
    "default": ("", ("novelty",)),
    "novelty 1": ("--novelty 1", LIKENESS[:3]),
    "sampled": ("--novelty 1 --noise sampled", LIKENESS[:3]),
    "loop": ("--loop", ("seam",)),
}


def report(clips, folder):
    models = {clip: folder / f"{clip.name}.npz" for clip in clips}

    def late_mp4(clip):
        dyntex("learn", clip, "-o", models[clip])
        dyntex("synth", models[clip], "-o", folder / "made.mp4", "--frames", 2000)
        figures = score(clip, folder / "made.mp4", skip=1250)
        return {"clip": clip.stem} | {name: figures[name] for name in LIKENESS}

    def lossless(clip):
        row = {"clip": clip.stem}
        for label, (options, names) in LOSSLESS.items():
            dyntex(
                "synth", models[clip], "-o", folder / "made.y4m", "--frames", 750, *options.split()
            )
            figures = score(clip, folder / "made.y4m")
            row[f"{label}: {' / '.join(names)}"] = " / ".join(f"{figures[n]:.2f}" for n in names)
        return row

    print_table("Defaults, frames 1,250-2,000 of an .mp4", map(late_mp4, clips))
    print_table("750 frames, written losslessly", map(lossless, clips))
