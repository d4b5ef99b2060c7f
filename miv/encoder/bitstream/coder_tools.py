"""The tools of x265 that pay on atlases, beyond those of its preset."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import v3c_codec
from v3c_codec import EncoderSettings, Frame

_PRESETS = "medium", "slow", "slower", "veryslow"  # Faster ones are chosen for their speed.
# Outlines move through flat areas, and steps in depth are cheaper without a transform.
_GEOMETRY = {"rect": 1, "amp": 1, "tskip": 1, "tu-inter-depth": 3}
_TEXTURE = {"deblock": -1}  # Blending views smooths them enough.
# Patches and moving objects are small, so blocks must be allowed to split. These tools and
# rate-distortion optimised quantization nearly double the time, so large pictures go without.
_SMALL_TEXTURE = {
    "rect": 1,
    "limit-modes": 1,
    "rskip": 0,
    "tu-inter-depth": 3,
    "tu-intra-depth": 3,
    "rdoq-level": 2,
}
_SMALL_SAMPLES = 2_000_000
# The finest detail of a capture is mostly noise, and is lost where its views are blended.
_CAPTURED_TEXTURE: dict[str, str | int] = {"scaling-list": "default", "strong-intra-smoothing": 0}


def code_video(
    frames: Iterable[Frame], coder: EncoderSettings, is_texture: bool, is_capture: bool = False
) -> Iterator[bytes]:
    """The NAL units of one component of an atlas. The user's own options win over the tools."""
    frames = iter(frames)
    first = next(frames)
    if coder.coder == "x265" and coder.preset in _PRESETS:
        tools: dict[str, str | int | float] = dict(_TEXTURE if is_texture else _GEOMETRY)
        if is_texture and first.width * first.height <= _SMALL_SAMPLES:
            tools |= _SMALL_TEXTURE
        if is_texture and is_capture:
            tools |= _CAPTURED_TEXTURE
        coder = replace(coder, options={**tools, **coder.options})
    return v3c_codec.encode(chain([first], frames), coder)
