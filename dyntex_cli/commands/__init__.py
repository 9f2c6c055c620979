"""One file a subcommand: parse, call, report.

Each has a function named like itself, and `EXAMPLES` for its help. numpy and the engine are
imported inside the functions that need them, so that help and usage errors come at once.
"""

COMMANDS = {
    "learn": "Learn a model from each clip.",
    "synth": "Make new footage from a model or a clip.",
    "edit": "Change a model's speed, direction and look.",
    "predict": "Forecast a clip's frames, and measure how well that works.",
    "compare": "Measure how alike textures are, and recognise them.",
    "compress": "Shrink a clip or a model to an archive, or restore a clip.",
    "info": "Show what a model is, or what dyntex sees in a clip.",
}
