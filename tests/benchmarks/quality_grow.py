"""How like its patch a grown texture is, and how small its model."""

from dyntex_cli.storage.files import load_texture
from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import pictures, score
from tests.helpers import dyntex, dyntex_json, ffmpeg

KINDS = ("spot", "ar", "mar")
FIGURES = ("contrast", "motion", "detail", "false_colour", "grid")
ENERGIES = (0.8, 0.9, 0.99)


def shorter_side(clip):
    return min(next(pictures(clip)).shape[:2])


def middle(clip, side, folder):
    """A lossless square from the middle of a clip; the clip itself if it is no larger."""
    if shorter_side(clip) <= side:
        return clip
    patch = folder / f"{clip.stem}.mkv"
    ffmpeg("-i", f"file:{clip}", "-vf", f"crop={side}:{side}", "-an", "-c:v", "ffv1", patch)
    return patch


def report(clips, folder):
    model, made = folder / "model.npz", folder / "made.npy"

    def learn(patch, *options):
        return dyntex_json("learn", patch, *options, "-o", model)

    def likeness():
        for clip in clips:
            patch = middle(clip, 64, folder)
            plain = learn(patch)["bytes"]
            for kind in KINDS:
                size = learn(patch, "--model", kind)["bytes"]
                dyntex("synth", model, "--canvas", "256x192", "--frames", 500, "-o", made)
                figures = score(patch, made, skip=250, homogeneous=True)
                row = {"clip": clip.stem, "model": kind} | {name: figures[name] for name in FIGURES}
                yield row | {"kB": round(size / 1000), "lds over this": plain / size}

    def parameters(clip):
        patch, row = middle(clip, 128, folder), {"clip": clip.stem}
        for energy in ENERGIES:
            tree = learn(patch, "--model", "mar", "--energy", energy)["parameters"]
            learn(patch, "--energy", energy)
            lds = load_texture(model).model
            matrices = lds.subspace.basis, lds.dynamics.transition, lds.dynamics.noise_factor
            row[f"energy {energy}"] = (lds.layout.samples + sum(m.size for m in matrices)) / tree
        return row

    print_table("The middle 64x64, grown to 256x192; frames 250-500, lossless", likeness())
    large = (clip for clip in clips if shorter_side(clip) >= 128)
    print_table("Parameters of lds over those of mar; the middle 128x128", map(parameters, large))
