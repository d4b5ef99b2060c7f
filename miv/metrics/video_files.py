"""Measuring one video file against another."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from miv import Equirectangular
from miv.formats import Video, convert_frame, to_rgb, write_video
from miv.formats.file_names import PICTURE_SUFFIXES, VIDEO_SUFFIXES, numbered_files
from miv.formats.sequence_file import sequences_beside
from miv.formats.video_reader import Coding, coding_of, open_to_compare
from miv.metrics.quality import DEFAULT_METRICS, error_picture, measure_video
from v3c import InputError
from v3c.support.progress import Progress, no_progress
from v3c_codec import Frame
from v3c_codec.raw_format import PixelFormat
from v3c_codec.ycbcr import resample

_FULL_SPHERE = (-90.0, 90.0)
Size = tuple[int, int]


@dataclass(frozen=True)
class Comparison:
    reference: str
    test: str
    metrics: Collection[str] = DEFAULT_METRICS
    size: Size | None = None
    pixel_format: str | None = None
    convert: bool = False
    start: int = 0
    test_start: int | None = None
    frames: int | None = None
    latitudes: tuple[float, float] | None = None
    flat: bool = False
    mask: str | None = None
    error_picture: str | None = None
    jobs: int | None = None

    @property
    def inputs(self) -> list[str]:
        """With the files of numbered pictures."""
        paths = [path for path in (self.reference, self.test, self.mask) if path]
        return paths + [str(frame) for path in paths for frame in numbered_files(Path(path))]


def compare(
    asked: Comparison, progress: Progress = no_progress
) -> tuple[dict[int, dict[str, float]], tuple[float, float] | None, str]:
    """The scores by frame, the latitudes for WS-PSNR, and where those come from if not given."""
    with ExitStack() as stack:
        reference, test, full_range = _open_pair(asked, stack)
        frames, test_frames = _frame_ranges(asked, reference, test)
        latitudes, origin = _latitudes(asked, reference)
        mask = _mask_reader(asked.mask, reference, frames, stack) if asked.mask else None
        step = stack.enter_context(progress(len(frames)))

        def tests() -> Iterator[Frame]:
            return (_converted(test[index], reference, *full_range) for index in test_frames)

        def references() -> Iterator[Frame]:
            for index in frames:
                yield reference[index]
                step()

        scores = measure_video(
            references(),
            tests(),
            asked.metrics,
            masks=map(mask, frames) if mask else None,
            latitudes=latitudes,
            spherical_iv_psnr=asked.latitudes is not None,
            jobs=asked.jobs,
        )
        if asked.error_picture:
            rate = reference.frame_rate or 30.0
            writer = stack.enter_context(write_video(asked.error_picture, rate, asked.inputs))
            for index, frame in zip(frames, tests(), strict=True):
                writer.write(error_picture(reference[index], frame, mask(index) if mask else None))
    return dict(zip(frames, scores, strict=True)), latitudes, origin


def _open_pair(asked: Comparison, stack: ExitStack) -> tuple[Video, Video, tuple[bool, bool]]:
    """Also which of them are to be converted as full range. A pipe is opened only once."""
    opened: dict[str, Video] = {}

    def video(role: str, like: Callable[[], Video] | None = None) -> Video:
        if role not in opened:
            found = open_to_compare(getattr(asked, role), asked.size, asked.pixel_format, like)
            opened[role] = stack.enter_context(found)
        return opened[role]

    # A reference in RGB keeps 10 bits, whatever it is compared with.
    is_media = Path(asked.reference).suffix.lower() in (*PICTURE_SUFFIXES, *VIDEO_SUFFIXES)
    reference = video("reference", None if is_media else lambda: video("test"))
    test = video("test", lambda: reference)
    if (reference.width, reference.height) != (test.width, test.height):
        raise InputError(
            f"{asked.reference} is {reference.width}x{reference.height}, but {asked.test} is "
            f"{test.width}x{test.height}"
        )
    if reference.pixel_format != test.pixel_format and not asked.convert:
        raise InputError(
            f"{asked.reference} is {reference.pixel_format}, but {asked.test} is "
            f"{test.pixel_format}; --convert converts the second to the format of the first"
        )
    if "gray" in reference.pixel_format + test.pixel_format:  # Depth and masks have no range.
        return reference, test, (False, False)
    return reference, test, _ranges(asked, coding_of(reference), coding_of(test))


def _ranges(asked: Comparison, reference: Coding, test: Coding) -> tuple[bool, bool]:
    if None not in (reference[0], test[0]) and reference[0] != test[0]:
        warnings.warn(
            f"{asked.reference} and {asked.test} have different colour matrices, such as BT.601 "
            "and BT.709; the scores count that as error",
            stacklevel=1,
        )
    full = bool(reference[1]), bool(test[1])
    if full[0] == full[1]:
        return full
    if not asked.convert or None in (reference[1], test[1]):
        words = {True: "has full range", False: "has limited range", None: "is taken as limited"}
        warnings.warn(
            f"{asked.reference} {words[reference[1]]}, but {asked.test} {words[test[1]]}; "
            + ("the second is converted" if asked.convert else "--convert evens that out"),
            stacklevel=1,
        )
    return full if asked.convert else (False, False)


def _converted(frame: Frame, like: Video, to_full: bool, from_full: bool) -> Frame:
    if not (from_full or to_full):
        return convert_frame(frame, like.pixel_format)
    form, planes = PixelFormat.parse(like.pixel_format), []
    for index, shape in enumerate(form.plane_shapes(frame.width, frame.height)):
        zero, span = _scale(frame.bit_depth, from_full, is_chroma=index > 0)
        new_zero, new_span = _scale(form.bit_depth, to_full, is_chroma=index > 0)
        plane = (resample(frame.planes[index].astype(float), shape) - zero) * new_span / span
        plane = np.clip(plane + new_zero + 0.5, 0, (1 << form.bit_depth) - 1)
        planes.append(np.ascontiguousarray(plane, np.uint16))
    return Frame(tuple(planes), form.bit_depth)


def _scale(bits: int, full_range: bool, is_chroma: bool) -> tuple[int, int]:
    """The level of black or of no colour, and the span of levels, as in ITU-T H.273."""
    zero, span = (128, 224) if is_chroma else (0 if full_range else 16, 219)
    return zero << bits - 8, (1 << bits) - 1 if full_range else span << bits - 8


def _frame_ranges(asked: Comparison, reference: Video, test: Video) -> tuple[range, range]:
    test_start = asked.start if asked.test_start is None else asked.test_start
    left = len(reference) - asked.start, len(test) - test_start
    for path, video, count in zip(
        (asked.reference, asked.test), (reference, test), left, strict=True
    ):
        if count < (asked.frames or 1):
            last = len(video) - count + (asked.frames or 1) - 1
            raise InputError(f"{path} ends at frame {len(video) - 1}, so it has no frame {last}")
    if asked.frames is None and left[0] != left[1]:
        raise InputError(
            f"the lengths differ: {asked.reference} has {len(reference)} frames and {asked.test} "
            f"has {len(test)}; --frames {min(left)} compares those that both have"
        )
    count = asked.frames or left[0]
    return range(asked.start, asked.start + count), range(test_start, test_start + count)


def _latitudes(asked: Comparison, video: Video) -> tuple[tuple[float, float] | None, str]:
    if asked.latitudes or asked.flat:
        return asked.latitudes and (asked.latitudes[0], asked.latitudes[1]), ""
    path = Path(asked.reference)
    name = path.name.partition("_texture_")[0]
    for sequence in sequences_beside(path) if name != path.name else ():
        camera = sequence.cameras.get(name)
        if camera and (camera.width, camera.height) == (video.width, video.height):
            if not isinstance(camera.projection, Equirectangular):
                return None, ""
            low, high = (min(max(x, -90.0), 90.0) for x in camera.projection.vertical_range)
            return (low, high), f"latitudes {low:g} to {high:g}, from {sequence.path}"
    if video.width == 2 * video.height:
        return _FULL_SPHERE, "the 2:1 pictures are taken as full ERP; see --flat and --latitudes"
    return None, "equal to PSNR; for equirectangular pictures give --erp or --latitudes"


def _mask_reader(
    path: str, like: Video, frames: range, stack: ExitStack
) -> Callable[[int], NDArray[np.uint16]]:
    video = stack.enter_context(open_to_compare(path, None, None, lambda: like))
    if 1 < len(video) < frames.stop:
        raise InputError(f"{path} has {len(video)} frames; a mask needs 1, or {frames.stop}")

    def read(index: int) -> NDArray[np.uint16]:
        frame = video[index if len(video) > 1 else 0]
        mask = frame.planes[0]
        if Path(path).suffix.lower() in PICTURE_SUFFIXES and len(frame.planes) > 1:
            mask = to_rgb(frame).max(axis=2).astype("uint16")  # Black is not 0 in YUV.
        if mask.all() and mask.min() < mask.max():
            warnings.warn(f"{path} leaves nothing out: it has no value of 0", stacklevel=1)
        return mask

    return read
