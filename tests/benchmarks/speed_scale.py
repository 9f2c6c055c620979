"""Time and memory at ten times the usual length, frame size and output, from the first clip."""

from tests.benchmarks.running import measure, print_table
from tests.helpers import COMMAND, ffmpeg


def report(clips, folder):
    def stretched(size, frames):
        """The clip, looped. It is turned slowly so that no frame repeats, which would be easier."""
        path = folder / f"{size}_{frames}.avi"
        filters = f"setpts=N/25/TB,rotate=0.2*n/{frames},scale=s={size}"
        options = ["-vf", filters, "-r", 25, "-frames:v", frames, "-an", "-c:v", "mpeg4", "-q:v", 3]
        ffmpeg("-stream_loop", -1, "-i", clips[0], *options, path)
        return path

    def learn(size, frames, *options):
        clip = stretched(size, frames)
        return measure(*COMMAND, "learn", "-q", clip, "-o", folder / f"{size}.npz", *options)

    def synth(size, frames):
        return measure(*COMMAND, "synth", folder / f"{size}.npz", "-o", "-", "--frames", frames)

    def row(name, work, small, large):
        return {
            "run": name,
            "work, times": work,
            "time, times": large.seconds / small.seconds,
            "larger run, s": large.seconds,
            "smaller run, MB": round(small.megabytes),
            "larger run, MB": round(large.megabytes),
        }

    def rows():
        every = ["--max-frames", 0]
        long, longer = learn("352x288", 2500, *every), learn("352x288", 10_000, *every)
        usual = learn("352x288", 250)
        yield row("learn 250 and 2,500 frames", 10, usual, long)
        yield row("learn 2,500 and 10,000 frames", 4, long, longer)
        yield row(
            "synth 2,000 and 20,000 frames", 10, synth("352x288", 2000), synth("352x288", 20_000)
        )
        yield row(
            "learn 300 frames, 720p and 4K", 9, learn("1280x720", 300), learn("3840x2160", 300)
        )
        yield row(
            "synth 300 frames, 720p and 4K", 9, synth("1280x720", 300), synth("3840x2160", 300)
        )

    print_table("Scale, with default options", rows())
