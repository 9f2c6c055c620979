"""The edits that every kind of model has, on every kind."""

from pathlib import Path

import numpy as np
import pytest

from dyntex_cli.engine.core.host import SILENT
from dyntex_cli.engine.core.layout import Display, Layout
from dyntex_cli.engine.editing.controls import Controls
from dyntex_cli.engine.editing.edits import Edit
from dyntex_cli.engine.editing.schedule import Schedule
from dyntex_cli.engine.models import KINDS
from dyntex_cli.engine.settings import FitOptions, Synthesis
from dyntex_cli.engine.texture import Texture, synthesize, with_edit
from dyntex_cli.live.session import Names, Session
from tests.helpers import rms, waves

fixed = Schedule.constant


@pytest.fixture(scope="module", params=KINDS)
def texture(request):
    if request.param in ("camera", "shape"):
        pytest.importorskip("cv2")
    frames = waves().transpose(0, 3, 1, 2).reshape(60, -1).copy()
    model = KINDS[request.param].load().fit(frames, Layout(64, 48, "rgb"), FitOptions(), SILENT)
    return Texture(model, Display(), 60, FitOptions())


def video(texture, edit):
    footage = synthesize(with_edit(texture, edit), Synthesis(frames=100))
    return np.stack(footage.layout.split(np.concatenate(list(footage.batches))), -1).astype(float)


def motion(frames):
    return rms(np.diff(frames, axis=0))


def test_speed_and_intensity(texture):
    plain = video(texture, Edit())
    slow = video(texture, Edit(Controls(speed=fixed(0.5)), reverse=True))
    assert rms(slow.std(axis=0)) == pytest.approx(rms(plain.std(axis=0)), rel=0.2)
    # A warp is not linear in its state: half a step changes the picture by more than half.
    assert 0.4 < motion(slow) / motion(plain) < (0.75 if texture.model.kind == "shape" else 0.6)
    calm = video(texture, Edit(Controls(intensity=fixed(0.25))))
    assert rms(calm.std(axis=0)) == pytest.approx(0.5 * rms(plain.std(axis=0)), rel=0.15)


def test_a_mask_on_one_channel(texture):
    mask = np.uint8([[0, 0, 255, 255]])
    made = video(texture, Edit(channel="g", mask=mask))
    assert motion(made[:, :, :8, 1]) == 0
    assert min(motion(made[:, :, -8:, 1]), motion(made[:, :, :8, 0])) > 3


def test_a_live_slider_shows_within_four_frames(texture):
    session = Session(texture, Edit(), Names(Path("model.npz"), None, None), print)
    moving = dict(session.levels)
    assert len({session.next_frame(moving) for _ in range(21)}) == 21
    held = [session.next_frame(moving | {"speed": 0}) for _ in range(8)]
    assert len(set(held[3:])) == 1
    assert len({session.next_frame(moving | {"speed": -1}) for _ in range(8)}) > 4
