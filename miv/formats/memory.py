"""A sequence whose views are held in memory, and not in files."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from miv.camera import Camera
from miv.formats.sequence import CameraDescription, Sequence
from miv.source_view import SourceView, valid_disparity
from v3c import InputError
from v3c_codec import Frame
from v3c_codec.arrays import describe_array, kernel_plane
from v3c_codec.color import convert_frame
from v3c_codec.raw_format import PixelFormat

Views = Iterable[SourceView] | Iterable[Iterable[SourceView]]
"""The views of one frame, or the views of each frame."""


def sequence_of_views(
    views: Views,
    frame_rate: float = 30.0,
    *,
    source_ids: Iterable[int] = (),
    other_cameras: Iterable[Camera] = (),
    lengths_in_meters: bool = True,
) -> Sequence:
    """A sequence that the encoder takes like one from files. The arrays are not copied.

    Every frame has the same cameras. `other_cameras` have no pictures; one may be the `viewport`.
    """
    frames = _frames(views)
    first, ids, others = frames[0], tuple(source_ids), list(other_cameras)
    cameras = {name: view.camera for name, view in first.items()}
    if not 0.001 <= frame_rate <= 100_000:
        raise InputError(f"{frame_rate:g} is not a usable frame rate")
    if ids and not len(first) == len(ids) == len({k for k in ids if 0 <= k <= 0xFFFF}):
        raise InputError(f"source_ids {ids} are not {len(first)} different IDs from 0 to 65535")
    descriptions = {name: _description(view) for name, view in first.items()}
    nears, fars = zip(*(view.depth_range for view in first.values()), strict=True)
    for camera in others:
        if camera.name in cameras:
            raise InputError(f"two cameras are named '{camera.name}'")
        cameras[camera.name] = camera
        descriptions[camera.name] = CameraDescription((min(nears), max(fars)), depth_format=None)
    return _MemorySequence(
        name="views",
        frame_rate=float(frame_rate),
        frame_count=len(frames),
        cameras=cameras,
        descriptions=descriptions,
        source_names=tuple(first),
        source_ids=ids,
        lengths_in_meters=lengths_in_meters,
        path=Path("views in memory"),
        frames=frames,
    )


@dataclass(frozen=True)
class _MemorySequence(Sequence):
    frames: tuple[dict[str, SourceView], ...] = field(default=(), repr=False)

    def read_view(
        self, name: str, frame: int = 0, *, depth: bool = True, entities: bool = True
    ) -> SourceView:
        """As files give it: 4:2:0, arrays of the kernels' types, and 0 for invalid disparity."""
        self.check_files([name], frame, 1)
        view = self.frames[frame][name]
        bits = view.texture.bit_depth
        planes = tuple(kernel_plane(plane) for plane in view.texture.planes)
        if (highest := max(int(plane.max()) for plane in planes)) >> bits:
            raise InputError(
                f"{self.path}: camera '{name}', frame {frame}: a sample is {highest}, more than "
                f"{bits} bits hold"
            )
        texture = convert_frame(Frame(planes, bits), str(PixelFormat("420", max(bits, 8))))
        disparity = labels = None
        if depth and view.disparity is not None:
            disparity = valid_disparity(view.disparity)
        if entities and view.entities is not None:
            labels = kernel_plane(view.entities)
        return replace(view, texture=texture, disparity=disparity, entities=labels)

    def check_files(
        self,
        names: Iterable[str] | None = None,
        start: int = 0,
        frames: int | None = None,
        *,
        depth: bool = True,
        entities: bool = False,
    ) -> None:
        last = start + (frames or 1) - 1
        if start < 0 or last >= len(self.frames):
            raise InputError(f"{self.path}: there is no frame {start if start < 0 else last}")
        for name in self.source_names if names is None else names:
            if self.camera(name).name not in self.frames[0]:
                raise InputError(f"{self.path}: camera '{name}' has no pictures")
            if entities and self.frames[0][name].entities is None:
                raise InputError(f"{self.path}: camera '{name}' has no entity map")

    @property
    def input_paths(self) -> list[Path]:
        return []


def _frames(views: Views) -> tuple[dict[str, SourceView], ...]:
    """Each frame's views by the name of their camera."""
    items: list[Any] = list(views) if isinstance(views, Iterable) else [views]
    frames: list[dict[str, SourceView]] = []
    is_nested = items and all(isinstance(item, Iterable) for item in items)
    for index, members in enumerate(items if is_nested else [items]):
        frames.append(frame := {})
        for view in members:
            if not isinstance(view, SourceView):
                raise InputError(
                    f"frame {index}: a view is {describe_array(view)}; it must be a SourceView"
                )
            if view.camera.name in frame:
                raise InputError(
                    f"frame {index}: two cameras are named '{view.camera.name}'; for several "
                    "frames, give a list of views for each"
                )
            frame[view.camera.name] = view
        if not frame or frame.keys() != frames[0].keys():
            wanted = f"the cameras {list(frames[0])}" if index else "at least one"
            raise InputError(f"frame {index} has the views {list(frame)}; it needs {wanted}")
        for name, view in frame.items():
            if _constants(view) != _constants(frames[0][name]):
                raise InputError(
                    f"frame {index}: view '{name}' differs from frame 0 in its camera, or in "
                    "having a depth map or an entity map"
                )
    return tuple(frames)


def _constants(view: SourceView) -> tuple[Camera, bool, bool]:
    return view.camera, view.disparity is None, view.entities is None


def _description(view: SourceView) -> CameraDescription:
    return CameraDescription(
        view.depth_range,
        has_invalid_depth=True,
        texture_format=str(PixelFormat("420", max(view.texture.bit_depth, 8))),
        depth_format=None if view.disparity is None else "yuv420p16le",
        entity_format=None if view.entities is None else "yuv420p16le",
    )
