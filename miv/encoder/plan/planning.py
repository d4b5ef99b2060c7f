"""What can be decided from the cameras alone: groups, basic views and atlas sizes."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from collections.abc import Sequence as List
from dataclasses import dataclass, field, replace
from os import PathLike

from miv.camera import Camera, Vector3
from miv.checks import check_camera
from miv.encoder.plan import atlas_sizes, view_selection
from miv.encoder.plan.grouping import split_along_dominant_axis
from miv.encoder.plan.rate_model import likely_qp
from miv.encoder.settings import Settings
from miv.encoder.stages import Stages
from miv.formats import Sequence
from miv.formats.memory import Views, sequence_of_views
from miv.formats.view_names import select_views
from miv.origin import ZERO, choose_origin, moved
from v3c import InputError, UsageError

_MAX_ATLASES = 63
_SELECTORS = {
    "k-medoids": view_selection.select_by_k_medoids,
    "overlap": view_selection.select_by_overlap,
    "all": lambda cameras, count: list(range(len(cameras))),
}


@dataclass(frozen=True)
class Group:
    """Views that are coded together. They are indices into the plan's cameras."""

    views: tuple[int, ...]
    basic: tuple[int, ...]
    """Those coded whole, the background view among them."""
    cost: float
    """The k-medoids cost of the basic views, per square scene unit."""
    atlases: tuple[tuple[int, int], ...]
    """Width and height of each; the most that they may have, while the plan `fits_atlases`."""


@dataclass(frozen=True)
class Plan:
    """One encoding, before any picture is read. It can be pickled if its stages can."""

    sequence: Sequence
    settings: Settings
    stages: Stages
    frames: range
    cameras: tuple[Camera, ...]
    """Of the views in the stream."""
    view_ids: tuple[int, ...]
    groups: tuple[Group, ...]
    origin: Vector3 = ZERO
    """The point of the sequence's scene from which `cameras` and the stream measure positions."""
    unfitted_groups: tuple[Group, ...] = field(default=(), compare=False, repr=False)
    """The groups as they were before `fit_atlases`."""

    @property
    def periods(self) -> list[range]:
        """The frames of each intra period."""
        length = self.settings.intra_period
        return [self.frames[k : k + length] for k in range(0, len(self.frames), length)]

    @property
    def background(self) -> int | None:
        """The index of the inpainted view, if there is one."""
        return len(self.cameras) - 1 if self.settings.background_view else None

    @property
    def sources(self) -> range:
        """The indices of the views that come from the sequence."""
        return range(len(self.cameras) - self.settings.background_view)

    @property
    def videos(self) -> list[tuple[int, int]]:
        """The width and height of every video sub-bitstream, if the atlases are not fitted."""
        atlases = (size for group in self.groups for size in group.atlases)
        return atlas_sizes.video_sizes(atlases, self.settings)

    @property
    def fits_atlases(self) -> bool:
        """Whether the atlases are still to shrink. Another's packer may need all of the room."""
        settings = self.settings
        return settings.fit_atlases and not settings.view_per_atlas and self.stages.pack is None

    @property
    def pruning_qp(self) -> int | None:
        """The QP that the atlases are pruned for, or None if they are the same at every QP."""
        settings = self.settings
        if not settings.prunes or settings.pruner != "error" or self.stages.prune:
            return None
        if settings.pruning_qp is not None:
            return settings.pruning_qp
        if settings.bitrate is None:
            return settings.qp
        bits = settings.bitrate * len(self.frames) / self.sequence.frame_rate
        samples = len(self.groups) * max(camera.width * camera.height for camera in self.cameras)
        return likely_qp(bits / samples, self.periods)

    def unfitted(self) -> Plan:
        """As it was before `fit_atlases`."""
        if not self.unfitted_groups:
            return self
        settings = replace(self.settings, fit_atlases=True)
        return replace(self, groups=self.unfitted_groups, settings=settings, unfitted_groups=())

    def with_atlases(self, sizes: Iterable[Iterable[tuple[int, int]]]) -> Plan:
        """With these atlases for each group, which shrink no further."""
        pairs = zip(self.groups, sizes, strict=True)
        groups = tuple(replace(group, atlases=tuple(own)) for group, own in pairs)
        settings = replace(self.settings, fit_atlases=False)
        return replace(self, groups=groups, settings=settings, unfitted_groups=())

    def check_files(self) -> None:
        """Raise `InputError` unless every file that will be read is there and long enough."""
        names = [self.cameras[view].name for view in self.sources]
        geometry, entities = self.settings.geometry, self.settings.entities
        for name in names:
            if geometry and not self.sequence.descriptions[name].depth_format:
                raise InputError(
                    f"{self.sequence.path}: camera '{name}' has no depth map; to code textures "
                    "alone, set geometry = false"
                )
        first, count = self.frames.start, len(self.frames)
        self.sequence.check_files(names, first, count, depth=geometry, entities=entities)


def make_plan(
    sequence: Sequence | Views, settings: Settings | None = None, stages: Stages | None = None
) -> Plan:
    """Plan an encoding, of a sequence or of views in memory. No video file is opened."""
    if isinstance(sequence, str | PathLike):
        raise UsageError(f"{sequence} is a path; read it with miv.formats.read_sequence first")
    if isinstance(sequence, Iterable):
        sequence = sequence_of_views(sequence)
    settings, stages = settings or Settings(), stages or Stages()
    names = _source_names(sequence, settings)
    if settings.viewport is not None:
        check_camera(sequence.camera(settings.viewport))
    cameras = [sequence.camera(name) for name in names]
    for camera in cameras:
        check_camera(camera)
    nearest = min(sequence.descriptions[name].depth_range[0] for name in names)
    origin = choose_origin(cameras, nearest, coarse=settings.viewing_space)
    if origin != ZERO:
        cameras = [moved(camera, ZERO, origin) for camera in cameras]
        warnings.warn(
            f"{sequence.path}: the cameras are too far from the origin for a stream's 32-bit "
            f"positions, so it measures them from {origin}. This toolkit adds "
            "that back; for other decoders, subtract it from the viewer's position",
            stacklevel=2,
        )
    if settings.groups > len(cameras):
        raise UsageError(f"{len(cameras)} view(s) cannot be split into {settings.groups} groups")
    split = (stages.split_groups or split_along_dominant_axis)(cameras, settings.groups)
    background = []
    if settings.background_view:
        background.append(view_selection.background_camera(cameras, settings.block_size))

    groups = []
    for index, members in enumerate(split):
        extra = background if index == 0 else []
        own = [cameras[view] for view in members]
        basic, sizes = _plan_group(own, extra, sequence.frame_rate, settings, stages)
        chosen = sorted(members[k] for k in basic) + [len(cameras)] * len(extra)
        views = sorted({*members, *chosen}) if settings.prunes else chosen
        groups.append((views, chosen, view_selection.medoid_cost(own, basic), sizes))
    if (count := sum(len(group[3]) for group in groups)) > _MAX_ATLASES:
        raise UsageError(f"this takes {count} atlases, and a stream holds {_MAX_ATLASES}")

    all_ids = sequence.source_ids or range(len(sequence.source_names))
    id_of = dict(zip(sequence.source_names, all_ids, strict=True))
    ids = [*(id_of[name] for name in names), max(all_ids) + 1]
    coded = sorted(view for group in groups for view in group[0])
    place = {view: index for index, view in enumerate(coded)}
    return Plan(
        sequence,
        settings,
        stages,
        _frames(sequence, settings),
        tuple((cameras + background)[view] for view in coded),
        tuple(ids[view] for view in coded),
        tuple(
            Group(tuple(place[v] for v in views), tuple(place[v] for v in basic), cost, sizes)
            for views, basic, cost, sizes in groups
        ),
        origin,
    )


def _plan_group(
    cameras: list[Camera], extra: list[Camera], rate: float, settings: Settings, stages: Stages
) -> tuple[List[int], tuple[tuple[int, int], ...]]:
    """The basic views among `cameras`, and atlases that hold the `extra` views as well."""
    if settings.view_per_atlas:
        sizes = (atlas_sizes.whole_view_size(camera, settings) for camera in cameras + extra)
        return range(len(cameras)), tuple(sizes)
    count = atlas_sizes.atlases_per_group(settings)
    area = atlas_sizes.largest_area(settings, rate)
    wanted = settings.basic_views or atlas_sizes.basic_view_count(
        cameras, extra, count, area, settings
    )
    select = stages.select_basic_views or _SELECTORS[settings.view_selection]
    basic = sorted(set(select(cameras, min(wanted, len(cameras)))))
    if not basic or basic[0] < 0 or basic[-1] >= len(cameras):
        raise UsageError(f"the basic views {basic} are not some of 0 to {len(cameras) - 1}")
    whole = [cameras[view] for view in basic] + extra
    content = cameras + extra if settings.prunes else whole
    count = min(count, len(content))
    width, height = atlas_sizes.atlas_size(content, count, area, settings)
    needed = atlas_sizes.covered_samples(whole, settings)
    if needed > count * width * height:
        raise UsageError(
            f"{len(whole)} whole view(s) take {needed} samples, and the limits leave {count} "
            f"atlas(es) of {width}x{height}; raise max_luma_picture_size, max_luma_sample_rate "
            "or max_atlases"
        )
    return basic, ((width, height),) * count


def _source_names(sequence: Sequence, settings: Settings) -> list[str]:
    names = select_views(settings.views, sequence.source_names, sequence.path)
    if not names:
        raise InputError(f"{sequence.path}: there is no source camera to encode")
    for name in names:
        if sequence.descriptions[name].mpi_layers > 1:
            raise InputError(
                f"{sequence.path}: '{name}' is a multi-plane image; it cannot be coded"
            )
    return names


def _frames(sequence: Sequence, settings: Settings) -> range:
    start, total = settings.start, sequence.frame_count
    end = max(total, start + 1) if settings.frames is None else start + settings.frames
    if end > total:
        raise InputError(
            f"{sequence.path}: frames {start} to {end - 1} were asked for, and the sequence has "
            f"{total} (0 to {total - 1})"
        )
    return range(start, end)
