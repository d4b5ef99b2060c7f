"""How many atlases there are and how large, from the decoder limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

from miv.camera import Camera, Equirectangular
from miv.encoder.settings import LIMITS, Settings
from v3c import UsageError
from v3c_codec import LEVELS

Size = tuple[int, int]

# Beyond these, a whole view costs more than the patches that replace it.
_FEW_BASIC_VIEWS, _VIEWS_FOR_A_BASIC_VIEW = 3, 4
_MIN_VIDEO_SIDE = 64  # One coding tree unit; some coders refuse less.
_CODING_UNIT = 8
_MAX_ASPECT = 8  # Then a video level that allows the area allows the sides too.


def atlases_per_group(settings: Settings) -> int:
    """Asking for a number of atlases lifts the preset's limit on decoders."""
    decoders = settings.max_decoders
    if decoders is None and settings.max_atlases is None:
        decoders = LIMITS[settings.limits].max_decoders
    total = settings.max_atlases or 2
    if decoders is not None and decoders // len(settings.videos) < settings.groups:
        raise UsageError(
            f"{settings.groups} group(s) need {settings.groups * len(settings.videos)} video "
            f"decoders, and the limit is {decoders}; raise max_atlases or max_decoders"
        )
    if total < settings.groups:
        raise UsageError(f"{settings.groups} groups need an atlas each, and max_atlases is {total}")
    if decoders is not None:
        total = min(total, decoders // len(settings.videos))
    return total // settings.groups


def largest_area(settings: Settings, frame_rate: float) -> int:
    """The most samples that the limits and the video codec's highest level give one atlas."""
    preset, level = LIMITS[settings.limits], LEVELS[settings.codec][-1]
    videos = sum(1 / scale**2 for scale in settings.scales.values())
    picture = min(
        settings.max_luma_picture_size or preset.max_luma_picture_size,
        level.max_picture_size,
        level.max_sample_rate / frame_rate,
    )
    rate = settings.max_luma_sample_rate or preset.max_luma_sample_rate
    atlases = atlases_per_group(settings) * settings.groups
    return int(
        min(
            picture / (videos if settings.frame_packing else 1),
            rate / frame_rate / videos / atlases,
        )
    )


def atlas_size(cameras: Sequence[Camera], count: int, area: int, settings: Settings) -> Size:
    """The size of each of `count` atlases: within `area`, and no more than these views need."""
    block, step = settings.block_size, _alignment(settings)
    widest = _round_up(max(camera.width for camera in cameras), block)
    heights = sorted((_round_up(camera.height, block) for camera in cameras), reverse=True)
    # The layers of entities share the blocks along their edges.
    heights = sorted(heights * (1 + settings.entities), reverse=True)
    heights = heights[: -(-len(heights) // count)]
    smallest = _smallest_side(settings)
    limit = min(math.isqrt(area * _MAX_ASPECT // 2), area // smallest) // step * step
    if limit < smallest:
        raise UsageError(
            f"the limits leave an atlas {area} samples, and the smallest is {smallest}x{smallest}"
        )
    across = 1
    while True:
        width = min(max(_round_up(across * widest, step), smallest), limit)
        needed = max(
            sum(heights[::across]) * -(-widest // width), smallest, -(-width // _MAX_ASPECT)
        )
        height = min(_round_up(needed, step), area // width // step * step)
        rows = packed_height(height, settings.scales) if settings.frame_packing else height
        if rows <= _MAX_ASPECT * width:
            return width, height
        across += 1


def fitted_sizes(
    largest: Sequence[Size], blocks: int, view_height: int, settings: Settings, fewest: int = 0
) -> tuple[Size, ...]:
    """The fewest and lowest atlases within `largest`, which are all alike, to hold so many blocks.

    They are about equally high, so that none is left empty by a period with less to code. All
    but the last hold a whole number of views, so that basic views are not cut. But the first is
    as high as it may be while the `fewest` blocks of any period still reach the others: it then
    serves best on its own.
    """
    (width, limit), block = largest[0], settings.block_size
    step, view_height = _alignment(settings), _round_up(view_height, block)
    lowest = max(_smallest_side(settings), -(-width // _MAX_ASPECT))
    remaining = -(-blocks // (width // block)) * block
    sizes: list[Size] = []
    while len(sizes) < len(largest) and (remaining > 0 or not sizes):
        count = min(-(-remaining // limit), len(largest) - len(sizes))
        height = _round_up(-(-remaining // count), view_height) if count > 1 else remaining
        if count > 1 and not sizes:
            filled = fewest // (width // block) * block - (count - 1) * lowest
            height = max(height, filled // step * step)
        sizes.append((width, min(_round_up(max(height, lowest), step), limit)))
        remaining -= sizes[-1][1]
    return tuple(sizes)


def video_sizes(atlases: Iterable[Size], settings: Settings) -> list[Size]:
    """Of every video sub-bitstream of these atlases."""
    if settings.frame_packing:
        return [(w, packed_height(h, settings.scales)) for w, h in atlases]
    return [(w // scale, h // scale) for w, h in atlases for scale in settings.scales.values()]


def whole_view_size(camera: Camera, settings: Settings) -> Size:
    """The atlas for one view alone."""
    step, least = _alignment(settings), _smallest_side(settings)
    return max(_round_up(camera.width, step), least), max(_round_up(camera.height, step), least)


def packed_height(height: int, scales: Mapping[str, int]) -> int:
    """Of the one picture that holds all components of an atlas."""
    return sum(height // scale**2 for scale in scales.values())


def covered_samples(cameras: Sequence[Camera], settings: Settings) -> int:
    """The atlas area that these views take when whole."""
    block = settings.block_size
    return sum(_round_up(c.width, block) * _round_up(c.height, block) for c in cameras)


def basic_view_count(
    cameras: Sequence[Camera], extra: Sequence[Camera], count: int, area: int, settings: Settings
) -> int:
    """As many as fit beside `extra`, take no more than their share, and leave some to prune."""
    width, height = atlas_size([*cameras, *extra], count, area, settings)
    room = count * width * height - covered_samples(extra, settings)
    most = len(cameras)
    if settings.prunes:
        room = min(room, int(settings.basic_view_fraction * count * area))
        worthwhile = max(_FEW_BASIC_VIEWS, len(cameras) // _VIEWS_FOR_A_BASIC_VIEW)
        most = min(most - settings.min_pruned_views, settings.max_basic_views, worthwhile)
        if all(camera.projection == Equirectangular() for camera in cameras):
            most = 1  # A second whole sphere shows no new direction.
    sizes = sorted((covered_samples([camera], settings) for camera in cameras), reverse=True)
    if sizes[0] == sizes[-1]:  # Then it is plain how many fit without being cut.
        across = width // _round_up(cameras[0].width, settings.block_size)
        down = height // _round_up(cameras[0].height, settings.block_size)
        most = min(most, count * across * down)
    return max(1, min(most, sum(total <= room for total in accumulate(sizes))))


def _alignment(settings: Settings) -> int:
    """Every video is whole coding units; packed, so is each strip of a scaled component."""
    scale = max(settings.scales.values())
    return max(settings.block_size, _CODING_UNIT * scale ** (2 if settings.frame_packing else 1))


def _smallest_side(settings: Settings) -> int:
    return _round_up(_MIN_VIDEO_SIDE * max(settings.scales.values()), _alignment(settings))


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step
