"""Putting the patches of the atlases back into their views."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.access_unit import AccessUnit, Atlas
from miv.projection import Floats
from miv.renderer.checks import check_room, check_unit
from miv.renderer.reconstruct.geometry import atlas_disparity
from miv.renderer.reconstruct.nominal import AtlasVideo, load_video, resized
from miv.renderer.reconstruct.sources import PAD, Canvas, Source
from miv.view import View
from v3c.atlas.patch import Patch
from v3c.atlas.tiles import Rectangle
from v3c_codec import Frame
from v3c_kernels import f32, i32, inline, kernel, run_each, u32

Plane = NDArray[np.uint16]

_MOST_REPEATS = 8  # Along each axis, for a patch with a low level of detail.


@dataclass(frozen=True)
class Content:
    """The patches of one atlas that are to be drawn, and its video."""

    atlas: Atlas
    video: AtlasVideo
    patches: dict[int, Patch]
    """By index in the atlas."""
    first_patch: int
    """The number of patches in the atlases before it."""

    def texture(self) -> Frame:
        """4:2:0 at the size of the atlas, and grey where the stream has no colour."""
        frame, height, width = self.video.texture, self.atlas.height, self.atlas.width
        bits, planes = (frame.bit_depth, frame.planes) if frame else (10, ())
        shapes = [(height, width), *[((height + 1) // 2, (width + 1) // 2)] * 2]
        full = (
            resized(planes[i], *shape)
            if i < len(planes)
            else np.full(shape, 1 << bits - 1, np.uint16)
            for i, shape in enumerate(shapes)
        )
        return Frame(tuple(full), bits)


def drawn_patches(atlas: Atlas, entities: Collection[int] | None) -> dict[int, Patch]:
    """The patches that pass the entity filter. An ancillary atlas is not meant for rendering."""
    asme = atlas.asps.asps_miv_extension
    if asme and asme.asme_ancillary_atlas_flag:
        return {}
    return {
        index: patch
        for index, patch in enumerate(atlas.patches)
        if entities is None or patch.entity_id in entities
    }


def load_contents(
    unit: AccessUnit,
    atlas_ids: Collection[int] | None,
    entities: Collection[int] | None,
    jobs: int | None,
) -> list[Content]:
    """Decode the atlases that have something to draw, and no others.

    Every way from an access unit to a kernel leads through here, so this checks the unit.
    """
    check_unit(unit)
    starts = accumulate((len(atlas.patches) for atlas in unit.atlases), initial=0)
    wanted = [
        (atlas, patches, start)
        for atlas, start in zip(unit.atlases, starts, strict=False)
        if (atlas_ids is None or atlas.atlas_id in atlas_ids)
        and (patches := drawn_patches(atlas, entities))
    ]
    if entities is not None and not wanted:
        warnings.warn("no patch belongs to the chosen entities, so nothing is shown", stacklevel=3)
    videos = load_video(unit, [atlas for atlas, _, _ in wanted], jobs)
    contents = [
        Content(atlas, video, patches, start)
        for (atlas, patches, start), video in zip(wanted, videos, strict=True)
    ]
    samples = _video_samples(unit, contents)
    check_room("atlas", [(a.atlas_id, a.width, a.height) for a, _, _ in wanted], samples)
    for view in unit.views:  # Any of them may be the camera.
        check_room("view", [_extent(view)], samples)
    return contents


def _video_samples(unit: AccessUnit, contents: Sequence[Content]) -> int:
    """Those of each atlas's largest picture. One that the caller left out is taken at its word."""
    samples = {a.atlas_id: a.width * a.height for a in unit.atlases if drawn_patches(a, None)}
    for content in contents:
        frames = filter(None, vars(content.video).values())
        samples[content.atlas.atlas_id] = max((f.width * f.height for f in frames), default=0)
    return sum(samples.values())


def _extent(view: View) -> tuple[int, int, int]:
    return view.view_id, view.camera.width, view.camera.height


def bit_depth_of(contents: Sequence[Content]) -> int:
    return max((c.video.texture.bit_depth for c in contents if c.video.texture), default=10)


def colour_transform(patch: Patch, view: View, bits: int, target_bits: int) -> list[float]:
    """The texture offsets, then a gain and a bias for each component."""
    peak = (1 << bits) - 1
    scaling = view.chroma_scaling
    ranges = [(0, peak)] * 3
    if scaling:
        ranges[1:] = (scaling.u_min, scaling.u_max), (scaling.v_min, scaling.v_max)
    gain = 2.0 ** (target_bits - bits)
    terms = ((gain * (high - low) / peak, gain * low) for low, high in ranges)
    return [*patch.texture_offset, *(value for pair in terms for value in pair)]


def visible_rectangle(patch: Patch, atlas: Atlas) -> tuple[int, int, int, int]:
    """Left, top, right and bottom in the atlas, without the margins."""
    across, down = patch.margin_u, patch.margin_v
    if patch.atlas_to_view[0][0] == 0:
        across, down = down, across
    left, right = max(patch.x + across, 0), min(patch.x + patch.width - across, atlas.width)
    top, bottom = max(patch.y + down, 0), min(patch.y + patch.height - down, atlas.height)
    return (left, top, right, bottom) if left < right and top < bottom else (0, 0, 0, 0)


def _placements(patch: Patch, atlas: Atlas, index: int) -> Iterator[list[int]]:
    """A row for `_blit`; several for a patch whose samples each cover several of the view's."""
    (ux, uy, u), (vx, vy, v) = patch.atlas_to_view
    repeats = (range(min(abs(step), _MOST_REPEATS)) for step in (ux + uy, vx + vy))
    rectangle = visible_rectangle(patch, atlas)
    for du, dv in product(*repeats):
        yield [index, *rectangle, ux, uy, u + du, vx, vy, v + dv]


def reconstruct(
    unit: AccessUnit,
    contents: Sequence[Content],
    *,
    guided: bool = True,
    whole_views: bool = False,
    jobs: int | None = None,
) -> tuple[Canvas, list[View], NDArray[np.int32]]:
    """The sources, and the view of each.

    With `whole_views` there is one source for each view, and a third result holds the patch of
    each sample of the canvas. Otherwise inpainted patches and groups make sources of their own.
    """
    extension = unit.vps.miv_extension
    groups = extension.group_mapping.gm_group_id if extension else []
    places = {view.view_id: place for place, view in enumerate(unit.views)}
    # For each source, by view, whether it is inpainted, and group: the patches in each atlas.
    members: dict[tuple[int, bool, int], dict[int, list[int]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for place in range(len(unit.views) if whole_views else 0):
        members[place, False, 0].clear()
    for k, content in enumerate(contents):
        group = groups[unit.vps.atlas_index(content.atlas.atlas_id)] if groups else 0
        for index, patch in content.patches.items():
            place = places[patch.view_id]
            inpainted = patch.inpainted or unit.views[place].inpainted
            members[(place, False, 0) if whole_views else (place, inpainted, group)][k].append(
                index
            )
    keys = sorted(members)
    views = [unit.views[place] for place, _, _ in keys]
    check_room("view", [*map(_extent, views)], _video_samples(unit, contents))
    real = {place: k for k, (place, inpainted, _) in enumerate(keys) if not inpainted}
    sources = []
    for view, key in zip(views, keys, strict=True):
        patches = (contents[k].patches[i] for k, indices in members[key].items() for i in indices)
        drawn = tuple(Rectangle(patch.u, patch.v, *patch.view_size) for patch in patches)
        parents = tuple(real[p] for p in view.parents or () if p in real)
        sources.append(Source(view.camera, parents, *key[1:], drawn))
    casme = unit.casps.casps_miv_extension if unit.casps else None
    poor_depth = casme is not None and casme.casme_depth_low_quality_flag
    canvas = Canvas(sources, bit_depth_of(contents), poor_depth)
    patch_map = np.full(canvas.luma.shape if whole_views else (0, 0), -1, np.int32)
    out = canvas.luma, canvas.chroma_pairs, canvas.disparity, patch_map

    textures = [content.texture() for content in contents]
    disparities = [
        atlas_disparity(unit, content.atlas, content.video, texture, guided, jobs)
        for content, texture in zip(contents, textures, strict=True)
    ]

    def draw(source: int) -> None:
        view = views[source]
        window = int(canvas.tops[source]), view.camera.width, view.camera.height
        for k, indices in members[keys[source]].items():
            atlas, texture = contents[k].atlas, textures[k]
            rows = [row for i in indices for row in _placements(atlas.patches[i], atlas, i)]
            bits = texture.bit_depth, canvas.bit_depth
            colours = [colour_transform(atlas.patches[row[0]], view, *bits) for row in rows]
            owners, shift = np.array(atlas.block_to_patch, np.int32), atlas.block_size.bit_length()
            luma, cb, cr = texture.planes
            peak, first = f32((1 << texture.bit_depth) - 1), contents[k].first_patch
            planes = _AtlasPlanes(luma, cb, cr, peak, disparities[k], owners, shift - 1, first)
            _blit(np.array(rows, np.int64), np.array(colours, f32), planes, window, out)
        canvas.pad(source)

    run_each(draw, range(len(sources)), jobs)
    return canvas, views, patch_map


class _AtlasPlanes(NamedTuple):
    luma: Plane
    cb: Plane
    cr: Plane
    peak: f32
    disparity: Floats
    block_to_patch: NDArray[np.int32]
    block_bits: int
    first_patch: int


@kernel
def _blit(
    placements: NDArray[np.int64],
    colours: Floats,
    atlas: _AtlasPlanes,
    window: tuple[int, int, int],
    out: tuple[Plane, NDArray[np.uint32], Floats, NDArray[np.int32]],
) -> None:
    luma, cb, cr, peak, disparity, block_to_patch, block_bits, first_patch = atlas
    out_luma, out_chroma, out_disparity, out_patch = out
    first_row, width, height = window
    converted, pairs = np.empty((3, luma.shape[1]), np.uint16), np.empty(cb.shape[1], np.uint32)
    for k in range(len(placements)):
        p = placements[k]
        index, left, top, right, bottom = p[0], p[1], p[2], p[3], p[4]
        ux, uy, u0, vx, vy, v0 = p[5], p[6], p[7], p[8], p[9], p[10]
        for y in range(top, bottom):
            for c in range(3 if y == top or y % 2 == 0 else 1):
                line = luma[y] if c == 0 else cb[y >> 1] if c == 1 else cr[y >> 1]
                start, end = (left, right) if c == 0 else (left >> 1, (right + 1) >> 1)
                _convert(line[start:end], colours[k], c, peak, converted[c, start:end])
            for x in range(left >> 1, (right + 1) >> 1):
                pairs[u32(x)] = converted[1, u32(x)] | converted[2, u32(x)] << 16
            start, end = _inside(left, right, ux, uy * y + u0, width)
            start, end = _inside(start, end, vx, vy * y + v0, height)
            while start < end:  # A run of blocks that the patch owns, or one that it does not.
                stop = start
                while stop < end and block_to_patch[y >> block_bits, stop >> block_bits] == index:
                    stop = min(((stop >> block_bits) + 1) << block_bits, end)
                row, column = first_row + vx * start + vy * y + v0, PAD + ux * start + uy * y + u0
                found, values = disparity[y, start:stop], converted[0, start:stop]
                colour = pairs[start >> 1 :]
                if ux == 1 and vx == 0 and (start | stop | column) & 1 == 0 and not len(out_patch):
                    line = out_luma[row, column:], out_disparity[row, column:]
                    _draw_row(values, colour, found, *line, out_chroma[row >> 1, column >> 1 :])
                else:
                    for x in range(len(found)):
                        a, b = u32(column + ux * x), u32(row + vx * x)
                        # Where patches overlap, as the layers of a multi-plane image do, near wins.
                        if found[x] > out_disparity[b, a]:
                            out_luma[b, a], out_disparity[b, a] = values[x], found[x]
                            out_chroma[b >> 1, a >> 1] = pairs[u32(start + x) >> 1]
                            if len(out_patch):
                                out_patch[b, a] = first_patch + index
                start = ((stop >> block_bits) + 1) << block_bits


@inline
def _draw_row(
    luma: Plane,
    chroma: NDArray[np.uint32],
    disparity: Floats,
    out_luma: Plane,
    out_disparity: Floats,
    out_chroma: NDArray[np.uint32],
) -> None:
    """The usual case, in loops that vectorise: upright, and in whole pairs of samples."""
    for x in range(len(luma) // 2):
        left, right = 2 * x, 2 * x + 1
        wins = (disparity[left] > out_disparity[left]) | (disparity[right] > out_disparity[right])
        new, old = chroma[x], out_chroma[x]
        out_chroma[x] = new if wins else old
    for x in range(len(luma)):
        new, old, d, nearest = luma[x], out_luma[x], disparity[x], out_disparity[x]
        out_luma[x], out_disparity[x] = (new, d) if d > nearest else (old, nearest)


@inline
def _convert(line: Plane, colour: Floats, component: int, peak: f32, out: Plane) -> None:
    offset, gain, bias = colour[component], colour[3 + 2 * component], colour[4 + 2 * component]
    for x in range(len(line)):
        out[x] = i32(min(max(f32(line[x]) + offset, f32(0)), peak) * gain + bias + f32(0.5))


@inline
def _inside(start: int, end: int, step: int, origin: int, length: int) -> tuple[int, int]:
    """The part of a range of x in which 0 <= origin + step * x < length."""
    if step < 0:
        step, origin = -step, length - 1 - origin
    if step == 0:
        return start, end if 0 <= origin < length else start
    return max(start, -(origin // step)), min(end, (length - 1 - origin) // step + 1)
