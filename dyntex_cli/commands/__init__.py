"""One file a subcommand: parse, call, report.

Each has a function named like itself, and `EXAMPLES` for its help. numpy and the engine are
imported inside the functions that need them, so that help and usage errors come at once.
"""

COMMANDS = {
    "learn": "Learn a model from each clip.",
    "synth": "Make new footage from a model or a clip.",
    "info": "Show what a model is and how well it fits.",
}
