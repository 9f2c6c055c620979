"""How well the camera model finds a camera, and what the shape model gains over lds."""

import numpy as np

from tests.benchmarks.running import print_table
from tests.benchmarks.scoring import score
from tests.filming import background_motion, corner_error, shaken
from tests.helpers import dyntex, dyntex_json, read_rgb

SHAKE = 8  # pixels
MOST_FRAMES, MOST_PIXELS = 250, 640 * 480
HAND_HELD = 5  # pixels of camera motion


def camera_row(clip, folder):
    model, array = folder / "camera.npz", folder / "clip.npy"

    def path_of(video):
        np.save(array, video)
        facts = dyntex_json("learn", array, "--model", "camera", "-o", model)
        with np.load(model) as arrays:
            return facts["camera_motion"], arrays["homographies"]

    source = read_rgb(clip)[:MOST_FRAMES]
    motion, own = path_of(source)
    row = {"clip": clip.stem, "own motion": motion}
    if motion > HAND_HELD:
        dyntex("synth", model, "--replay", "-o", array)
        pairs = zip(background_motion(source), background_motion(np.load(array)), strict=True)
        steps, travel = (f"{before:.2f} / {after:.2f}" for before, after in pairs)
        return row | {"step, source / replay": steps, "travel, source / replay": travel}
    video, shake = shaken(source, SHAKE)
    found = path_of(video)[1]
    return row | {
        "against the shake": corner_error(found, shake, source[0]),
        "against the shake and the own motion": corner_error(found, shake @ own, source[0]),
    }


def shape_row(clip, folder):
    def learn(name, *options):
        return dyntex_json("learn", clip, "-o", folder / f"{name}.npz", *options)

    shape = learn("shape", "--model", "shape")
    same = learn("lds", "--order", shape["order"])
    total = learn("lds", "--order", shape["total_order"])
    errors = [facts["reconstruction_error"] for facts in (shape, same, total)]
    row = {
        "clip": clip.stem,
        "templates + warps": f"{shape['order']} + {shape['shape_order']}",
        "error: shape / lds / lds of the total order": " / ".join(f"{e:.2f}" for e in errors),
        "gain": f"{1 - errors[0] / errors[1]:.0%}",
    }
    figures = []
    for name in ("shape", "lds"):
        made = folder / "made.y4m"
        dyntex("synth", folder / f"{name}.npz", "--novelty", 1, "--frames", 500, "-o", made)
        figures.append(score(clip, made))
    for name in ("edges", "false_colour"):
        row[f"{name}: shape / lds"] = " / ".join(f"{each[name]:.2f}" for each in figures)
    return row


def report(clips, folder):
    def is_small(clip):
        facts = dyntex_json("learn", clip, "--max-frames", 3, "-o", folder / "size.npz")
        return facts["width"] * facts["height"] <= MOST_PIXELS

    small, rows = list(filter(is_small, clips)), []
    for clip in small:
        try:
            rows.append(camera_row(clip, folder))
        except AssertionError as refusal:
            print(f"\n{clip.stem}: {str(refusal).splitlines()[0]}")
    still = [row for row in rows if row["own motion"] <= HAND_HELD]
    print_table(f"Camera: error at the corners, in pixels, after a shake of up to {SHAKE}", still)
    print_table("Camera: the background's motion, in pixels", [r for r in rows if r not in still])
    print_table("Shape against lds", (shape_row(clip, folder) for clip in small))
