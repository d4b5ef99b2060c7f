"""The video of chosen frames, as pictures. What cannot be decoded becomes a note."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from miv import AccessUnit, Atlas
from miv.decoder.decoder import Assembler
from miv.decoder.views import Views
from miv.formats import to_rgb
from v3c import InputError
from v3c_codec import Frame
from v3c_codec.frame import describe
from v3c_codec.timeline import FrameState
from v3c_tools.web.images import jpeg, png

_MOST_SAMPLES = 4 << 20
_LONGEST_SIDE = 8192
_QUANTIZER = 3
_LAYERS = {
    "attribute0": "texture",
    "packed": "texture",
    "geometry": "geometry",
    "occupancy": "occupancy",
}


def choose_frames(first: int, count: int, most: int) -> list[int]:
    """Evenly spread, with the first and the last."""
    if count <= most:
        return list(range(first, first + count))
    return [first + k * (count - 1) // max(most - 1, 1) for k in range(most)]


def take_pictures(source: str, state: FrameState, views: Views) -> dict[int, dict[str, Any]]:
    """For each atlas ID, its pictures by layer, and notes on those that are missing."""
    unit = Assembler(source, lambda fault: None).access_unit(state, views)
    loaders = {c: partial(p.frame, state.order_count) for c, p in state.video.items()}
    loaders |= {c: partial(p.frame, offset) for c, ((p, offset), *_) in state.pictures.items()}
    atlases = {atlas.atlas_id: atlas for atlas in unit.atlases}
    return {
        atlas_id: _atlas(
            source,
            unit,
            # Without atlas data, and in V-PCC, the video is shown as it is decoded. TMC2
            # signals fewer bits than it codes, so its nominal picture would be clipped.
            None if state.pictures else atlases.get(atlas_id),
            {c.name: load for c, load in loaders.items() if c.atlas_id == atlas_id},
        )
        for atlas_id in unit.vps.vps_atlas_id
    }


def _atlas(
    source: str, unit: AccessUnit, atlas: Atlas | None, video: dict[str, Callable[[], Frame]]
) -> dict[str, Any]:
    frames: dict[str, Frame] = {}
    notes = []
    for name, load in video.items():
        try:
            found = _nominal(unit, atlas, name, load) if atlas else _as_decoded(name, load)
            frames = found | frames
        except InputError as error:
            notes.append(str(error).removeprefix(f"{source}: "))
    layers = {layer: _picture(layer, frame) for layer, frame in frames.items()}
    # An atlas with a side of 0 has no occupancy to show.
    asme = atlas.asps.asps_miv_extension if atlas and atlas.block_to_patch.size else None
    embedded = asme and asme.asme_embedded_occupancy_enabled_flag
    if atlas and embedded and "geometry" in frames and "occupancy" not in frames:
        occupancy = _picture("occupancy", _embedded_occupancy(unit, atlas, frames["geometry"]))
        layers["occupancy"] = occupancy | {"caption": "embedded in the geometry"}
    return {"layers": layers, "notes": notes}


def _nominal(
    unit: AccessUnit, atlas: Atlas, name: str, load: Callable[[], Frame]
) -> dict[str, Frame]:
    """The layers in one video component. A packed one has several."""
    from miv.renderer.reconstruct.nominal import load_video

    (video,) = load_video(unit, [replace(atlas, video={name: load})], 1)
    return {layer: frame for layer, frame in vars(video).items() if frame}


def _as_decoded(name: str, load: Callable[[], Frame]) -> dict[str, Frame]:
    if not (layer := _LAYERS.get(name)):
        return {}
    frame = load()
    return {layer: frame if layer == "texture" else replace(frame, planes=frame.planes[:1])}


def _embedded_occupancy(unit: AccessUnit, atlas: Atlas, geometry: Frame) -> Frame:
    from miv.renderer.reconstruct.nominal import resized

    defaults = {view.view_id: view.depth_quantization.occupancy_threshold for view in unit.views}
    thresholds = [
        defaults.get(p.view_id, 0) if p.occupancy_threshold is None else p.occupancy_threshold
        for p in atlas.patches
    ]
    never = 1 << geometry.bit_depth
    by_block = np.array([min(t, never) for t in (*thresholds, never)], np.int32)
    limits = resized(by_block[atlas.block_to_patch], geometry.height, geometry.width)
    return Frame(((geometry.planes[0] >= limits).astype(np.uint16),), 1)


def _picture(layer: str, frame: Frame) -> dict[str, str]:
    step = math.ceil(
        max(
            math.sqrt(frame.width * frame.height / _MOST_SAMPLES),
            max(frame.width, frame.height) / _LONGEST_SIDE,
        )
    )
    caption = describe(frame).removesuffix(" 4:0:0")
    small = Frame(tuple(plane[::step, ::step] for plane in frame.planes), frame.bit_depth)
    if layer == "texture" and len(frame.planes) == 3 and frame.bit_depth >= 8:
        url = jpeg(to_rgb(small), _QUANTIZER)
    else:
        # The depths and the occupancy of a point cloud fill only the bottom of their range.
        white = int(small.planes[0].max())
        caption += f", white is {white}" if white > 1 else ""
        url = png((small.planes[0] * np.float32(255 / max(white, 1)) + 0.5).astype(np.uint8))
    return {"url": url, "caption": caption + (f", shown at 1/{step}" if step > 1 else "")}
