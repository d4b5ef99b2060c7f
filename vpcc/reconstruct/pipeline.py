"""The steps of reconstruction, in order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from v3c import InputError
from v3c.syntax import AttributeType
from v3c.syntax.dialects import OLDER_TMC2
from vpcc.cloud import PointCloud
from vpcc.decoder import AtlasTask
from vpcc.reconstruct.attributes import Values, finished, is_ycbcr, sample_attribute
from vpcc.reconstruct.block_filtering import filter_blocks
from vpcc.reconstruct.extra_points import eom_points, raw_points
from vpcc.reconstruct.far_planes import counted_back, fits_old_offsets
from vpcc.reconstruct.layout import Layout, tile_layout
from vpcc.reconstruct.nominal import nominal_video
from vpcc.reconstruct.points import ENHANCED, INTERPOLATED, Points
from vpcc.reconstruct.projection import projected_points
from vpcc.smooth.attributes import Seams, smooth_attribute
from vpcc.smooth.geometry import smooth_geometry
from vpcc.smooth.transfer import Transfer, interpolate

_BOUNDARY_WIDTH = 2
"""In samples. A point is on a boundary if its sample is this near to an empty one."""


class Reconstruction:
    """The points of one atlas. The order of the points is TMC2's."""

    def __init__(self, task: AtlasTask, jobs: int | None) -> None:
        self._task, self._jobs = task, jobs
        self._k = task.vps.atlas_index(task.atlas.atlas_id)
        try:
            self._video = nominal_video(task, jobs)
            self._regions = np.zeros(self._video.occupancy.shape, np.uint16)
            """Samples of the same nonzero region have no boundary between them."""
            tiles = [self._tile(*numbered) for numbered in enumerate(self._layouts())]
            self._points = Points.joined([points for points, _ in tiles])
        except InputError as error:
            if not str(error).startswith(task.place.rpartition(": ")[0]):
                error.args = (f"{task.place}: {error}",)
            raise
        self._values = [np.concatenate(parts) for parts in zip(*(v for _, v in tiles), strict=True)]

    @property
    def counts(self) -> tuple[int, int, int]:
        """Of the projected, the raw and the EOM points."""
        frame = self._task.frame
        kinds = np.cumsum([len(frame.patches), len(frame.raw_patches)])
        projected, with_raw = (int(np.count_nonzero(self._points.patches < n)) for n in kinds)
        return projected, with_raw - projected, len(self._points.patches) - with_raw

    def unsmoothed(self) -> PointCloud:
        return self._cloud(self._points.positions, self._values)

    def smoothed(self) -> PointCloud:
        steps, positions, jobs = self._task.steps, self._points.positions, self._jobs
        if not (steps.geometry_smoothing or (steps.block_filtering and steps.attribute_smoothing)):
            return self.unsmoothed()  # Only those two steps find the boundaries.
        values, videos = [channels.copy() for channels in self._values], self._video.attributes
        is_boundary, (tiles, in_tile) = self._boundary(), self._patch_numbers()
        if steps.geometry_smoothing:
            before, patches = positions, in_tile[self._points.patches]
            positions, moved = smooth_geometry(
                before, patches, is_boundary, steps.geometry_smoothing, jobs
            )
            is_boundary[moved] = False
            if len(moved) and values and not steps.block_filtering:
                transfer = Transfer(before, positions, moved, jobs)
                for video, channels in zip(videos, values, strict=True):
                    transfer.apply(channels, backward=is_ycbcr(video))
        for video, channels in zip(videos, values, strict=True):
            if settings := steps.attribute_smoothing.get(video.attribute_index):
                patches = (in_tile * (tiles.max() + 1) + tiles)[self._points.patches]
                # TMC2 takes the occupancy precision for the grid's size, whatever the SEI says.
                extent = 1 << self._coordinate_bits
                seams = Seams(positions, patches, is_boundary, self._video.precision, extent)
                smooth_attribute(channels, seams, settings, jobs)
        return self._cloud(positions, values)

    @property
    def _coordinate_bits(self) -> int:
        gi = self._task.vps.geometry_information[self._k]
        assert gi
        return gi.gi_geometry_3d_coordinates_bit_depth_minus1 + 1

    def _layouts(self) -> list[Layout]:
        frame, video, reading = self._task.frame, self._video, self._task.depth_offsets
        layouts = [tile_layout(frame, index, video.occupancy) for index in range(len(frame.tiles))]
        bits = frame.coded.asps.asps_geometry_3d_bit_depth_minus1 + 1
        is_old = frame.coded.context.dialect in OLDER_TMC2
        self.fits_old_offsets = fits_old_offsets(layouts, video, bits, is_old)
        if reading == "tmc2-21" or (reading == "auto" and self.fits_old_offsets):
            for layout in layouts:
                layout.patches["offset"] = counted_back(layout.patches, bits)
        return layouts

    def _tile(self, index: int, layout: Layout) -> tuple[Points, list[Values]]:
        frame, steps, video, jobs = self._task.frame, self._task.steps, self._video, self._jobs
        asps = frame.coded.asps
        x, y, width, height = frame.tiles[index]
        area = np.s_[y : y + max(height, 0), x : x + max(width, 0)]
        if steps.block_filtering:
            filter_blocks(layout, video, steps.block_filtering, jobs)
            numbers = np.append(layout.patches["index"] % 0xFFFF + 1, 0)[layout.owners]
            size = layout.block_size
            self._regions[area] = numbers.repeat(size, 0).repeat(size, 1)[area]
        elif steps.geometry_smoothing:
            self._regions[area] = index % 0xFFFF + 1
        points = projected_points(
            layout, video, asps, self._coordinate_bits, steps.optional_points, jobs
        )
        if steps.optional_points:
            parts = [points]
            if asps.asps_eom_patch_enabled_flag:
                is_marked = points.maps == ENHANCED
                marked = points.take(is_marked)
                parts = [points.take(~is_marked), *eom_points(frame, index, layout, marked, video)]
            points = Points.joined([*parts, *raw_points(frame, index, video)])
        values = [sample_attribute(attribute, points, jobs) for attribute in video.attributes]
        interpolate(points.positions, points.maps != INTERPOLATED, values)
        return points, values

    def _boundary(self) -> NDArray[np.bool_]:
        regions = self._regions * (self._video.occupancy != 0)
        is_edge = _eroded(_eroded(regions.T).T) == 0
        x, y = self._points.samples.T
        is_projected = self._points.patches < len(self._task.frame.patches)
        return np.asarray(
            is_projected & is_edge.ravel().take(y * regions.shape[1] + x, mode="clip")
        )

    def _patch_numbers(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The tile of each patch, and its number there. Raw and EOM patches share the last number.

        For geometry, TMC2 takes patches of different tiles with the same number to be one.
        """
        frame = self._task.frame
        projected = [source.tile_index for source in frame.sources]
        others = [p.tile_index for p in frame.raw_patches + frame.eom_patches]
        counts = np.bincount(np.array(projected, np.intp), minlength=len(frame.tiles))
        numbers = [n for count in counts for n in range(count)] + counts[others].tolist()
        return np.array([*projected, *others, 0], np.int32), np.array([*numbers, 0], np.int32)

    def _cloud(self, positions: NDArray[np.int32], values: list[Values]) -> PointCloud:
        pairs = zip(self._video.attributes, values, strict=True)
        attributes = [
            np.hstack([finished(video, channels, self._jobs) for video, channels in partitions])
            for _, partitions in groupby(pairs, lambda pair: pair[0].attribute_index)
        ]
        ai = self._task.vps.attribute_information[self._k]
        types = [
            AttributeType.ATTR_UNSPECIFIED
            if kind == AttributeType.ATTR_TEXTURE and array.dtype != np.uint8
            else kind
            for kind, array in zip(ai.ai_attribute_type_id if ai else (), attributes, strict=True)
        ]
        return PointCloud(positions, tuple(attributes), tuple(types), self._points.patches)


def _eroded(regions: NDArray[np.uint16]) -> NDArray[np.uint16]:
    """With 0 wherever a row within `_BOUNDARY_WIDTH` is of another region, or is missing."""
    eroded, count = np.zeros_like(regions), max(len(regions) - 2 * _BOUNDARY_WIDTH, 0)
    inner, middle = (rows[_BOUNDARY_WIDTH:][:count] for rows in (eroded, regions))
    inner[:] = middle
    for shift in range(2 * _BOUNDARY_WIDTH + 1):
        inner *= regions[shift:][:count] == middle
    return eroded


def join(tasks: Sequence[AtlasTask], clouds: Sequence[PointCloud]) -> PointCloud:
    """The clouds of all atlases of a frame as one."""
    if len(clouds) == 1:
        return clouds[0]
    kinds = {(cloud.attribute_types, *(a.shape[1] for a in cloud.attributes)) for cloud in clouds}
    if len(kinds) != 1:
        raise InputError(f"{tasks[-1].place}: atlases with different attributes cannot be joined")
    counts = [len(t.atlas.patches + t.atlas.raw_patches + t.atlas.eom_patches) for t in tasks]
    return PointCloud(
        np.concatenate([cloud.positions for cloud in clouds]),
        tuple(map(np.concatenate, zip(*(cloud.attributes for cloud in clouds), strict=True))),
        clouds[0].attribute_types,
        np.concatenate([c.patch_indices + sum(counts[:n]) for n, c in enumerate(clouds)]),
    )
