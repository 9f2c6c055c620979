"""What `--alpha` does to a model that is already learned."""

from dataclasses import replace

from dyntex_cli.engine.texture import Texture
from dyntex_cli.errors import UsageError
from dyntex_cli.media.options import Alpha
from dyntex_cli.media.transparency import is_transparent
from dyntex_cli.messages.transparency import STORED_OPAQUE
from dyntex_cli.runtime import console


def stored_with_alpha(texture: Texture, alpha: Alpha | None) -> Texture:
    """The model to save. A key can be set or taken off, but a learned alpha plane stays."""
    if alpha == "keep" and not is_transparent(texture.model.layout, texture.display):
        console.warn(*STORED_OPAQUE)
    if alpha in (None, "keep"):
        return texture
    if texture.model.layout.alpha:
        raise UsageError(
            f"its transparency is learned; give --alpha {alpha} to synth, or learn it again"
        )
    return replace(texture, display=replace(texture.display, luma_key=alpha == "luma"))
