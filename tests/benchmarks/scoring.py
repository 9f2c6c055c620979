"""Figures that say how like its source a synthesized video is. Ratios are made / real, on luma.

contrast      root mean square (RMS) deviation from the source's mean frame
motion        RMS change from one frame to the next
detail        RMS spatial gradient of that deviation
edges         RMS over mean size of that gradient; ghosting lowers it
jump          the largest change between neighbouring frames
seam          the change from last frame to first, over the video's own median change
false_colour  percent of pixels in a colour cell (32 a channel) that the source never uses
novelty       median distance to the nearest source frame, over the source's contrast
grid          the strongest row or column of gradient over the median one, less the source's
"""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from dyntex_cli.engine.core.arrays import to_levels
from dyntex_cli.engine.core.colour import luma_weights, to_rgb
from dyntex_cli.media.options import ReadOptions
from dyntex_cli.media.reading import open_clip

PROBES = 4096


def pictures(path, skip=0):
    """Each frame of a clip as 8-bit RGB."""
    with open_clip(path, ReadOptions()) as source:
        for frame in islice(chain.from_iterable(source.batches), skip, None):
            yield to_levels(to_rgb(frame, source.layout))


def _mean_square(values):
    return float(np.vdot(values, values)) / values.size


@dataclass
class Tally:
    """Sums over the frames of one video, each less the source's mean."""

    powers: list = field(default_factory=list)
    steps: list = field(default_factory=list)
    probes: list = field(default_factory=list)
    colours: np.ndarray = field(default_factory=lambda: np.zeros(32**3))
    gradient_sizes: float = 0.0
    columns: np.ndarray | float = 0.0
    rows: np.ndarray | float = 0.0
    wrap: float = 0.0

    @classmethod
    def of(cls, frames, mean):
        tally, first, last = cls(), None, None
        for rgb in frames:
            deviation = rgb.astype(np.float32) @ luma_weights() - mean
            tally.add(rgb, deviation)
            if last is None:
                first = deviation
            else:
                tally.steps.append(_mean_square(deviation - last))
            last = deviation
        tally.wrap = _mean_square(first - last)
        return tally

    def add(self, rgb, deviation):
        self.powers.append(_mean_square(deviation))
        self.probes.append(deviation.ravel()[:: deviation.size // PROBES | 1].copy())
        cells = (rgb >> 3).astype(np.float32) @ np.float32([1024, 32, 1])
        self.colours += np.bincount(cells.astype(np.int32).ravel(), minlength=32**3)
        sideways, downward = np.diff(deviation, axis=1), np.diff(deviation, axis=0)
        self.columns += np.square(sideways).mean(axis=0)
        self.rows += np.square(downward).mean(axis=1)
        self.gradient_sizes += (abs(sideways).mean() + abs(downward).mean()) / 2

    def figures(self):
        detail = np.sqrt((self.columns.mean() + self.rows.mean()) / 2 / len(self.powers))
        return {
            "contrast": np.sqrt(np.mean(self.powers)),
            "motion": np.sqrt(np.mean(self.steps)),
            "detail": detail,
            "edges": detail / (self.gradient_sizes / len(self.powers)),
            "jump": np.sqrt(max(self.steps)),
        }

    def grid(self):
        return max(np.sqrt(lines.max() / np.median(lines)) for lines in (self.columns, self.rows))


@lru_cache(maxsize=1)
def _reference(source, changed, homogeneous):
    """The source's mean and tally. The time when it `changed` keeps the cache true."""
    total = count = 0
    for rgb in pictures(source):
        total, count = total + rgb.astype(np.float32) @ luma_weights(), count + 1
    mean = np.mean(total) / count if homogeneous else total / count
    return mean, Tally.of(pictures(source), mean)


def score(source, made, *, skip=0, homogeneous=False):
    """The figures above for two files. `homogeneous` uses one mean level, at any size."""
    mean, real = _reference(source, source.stat().st_mtime_ns, homogeneous)
    new, count = Tally.of(pictures(made, skip), mean), len(real.powers)
    reference = real.figures()
    figures = {name: value / reference[name] for name, value in new.figures().items()}
    figures["seam"] = np.sqrt(new.wrap / max(np.median(new.steps), 1e-12))
    figures["false_colour"] = 100 * new.colours[real.colours == 0].sum() / new.colours.sum()
    if homogeneous:
        figures["grid"] = new.grid() - real.grid()
    else:
        from scipy.spatial.distance import cdist

        nearest = cdist(new.probes, real.probes).min(axis=1)
        figures["novelty"] = np.median(nearest) / np.sqrt(np.sum(np.square(real.probes)) / count)
    return {name: float(value) for name, value in figures.items()}
