"""Multi-view HEVC with HTM, the reference software of HEVC's multi-view extensions."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from v3c import UsageError
from v3c_codec.coders import hm, programs
from v3c_codec.coders.programs import CODED_FILE, RAW_FILE
from v3c_codec.errors import VideoError
from v3c_codec.frame import Frame
from v3c_codec.levels import lowest_level
from v3c_codec.nal import Codec
from v3c_codec.raw_format import PixelFormat
from v3c_codec.settings import EncoderSettings

MAX_VIEWS = 16  # HTM gives each view an SPS of its own, and HEVC has 16 IDs for them.
_GOP_SIZE = 8
_LAMBDA_FACTORS = (0.442, 0.3536, 0.3536, 0.68)  # By level of the GOP
_DEPENDENT_QP_OFFSET = 3
_SAMPLES_AND_MOTION = 2
_BANNER = "HTM Software"


def find_programs(program: str | None) -> tuple[str, str]:
    """The encoder, and the decoder beside it. On PATH, a decoder of that name might be HM's."""
    encoder = programs.find_program("HTM's encoder", hm.ENCODER_NAMES, program)
    _check_options([encoder])
    folder, name = os.path.split(os.path.realpath(encoder))
    if "Encoder" not in name:
        raise UsageError(
            f"{encoder}: HTM's decoder is found beside the encoder, by its name with 'Decoder' "
            "for 'Encoder'; keep the name TAppEncoder"
        )
    decoder = os.path.join(folder, name.replace("Encoder", "Decoder"))
    return encoder, programs.find_program("HTM's decoder", [], decoder)


def _check_options(command: Sequence[str]) -> None:
    """HTM only mentions an unknown option, and then codes for hours without it."""
    _, log = programs.run_program([*command, "--help"], tempfile.gettempdir())
    if _BANNER not in log:
        raise UsageError(
            f"{command[0]} is not HTM's encoder (HM's has the same name); give HTM's path in "
            "'coder_program'"
        )
    if unknown := [line for line in log.splitlines() if line.startswith("Unknown option")]:
        raise UsageError(f"{command[0]} failed: {'; '.join(unknown)}")


def encoder_arguments(
    views: int, size: tuple[int, int], bit_depth: int, settings: EncoderSettings
) -> list[str]:
    """For one closed intra period of 4:2:0 video, each view predicted from the one before."""
    if not 1 <= views <= MAX_VIEWS:
        raise UsageError(f"HTM codes 1 to {MAX_VIEWS} views, and there are {views}")
    level = lowest_level(Codec.HEVC, *size, settings.frame_rate)
    every_view = _listed(range(views))
    options = {
        **{f"InputFile_{view}": _raw_file(view) for view in range(views)},
        "BitstreamFile": CODED_FILE,
        "SourceWidth": size[0],
        "SourceHeight": size[1],
        "InputBitDepth": bit_depth,
        "InternalBitDepth": bit_depth,
        "ConformanceWindowMode": 1,
        "FrameRate": max(1, round(settings.frame_rate)),
        "QP": settings.qp,
        "NumberOfLayers": views,
        "DimensionIdLen": (MAX_VIEWS - 1).bit_length(),
        "ViewOrderIndex": every_view,
        "ViewId": every_view,
        # Layer set 0 is the base view. Set 1 has all views, and the decoder outputs them all.
        "VpsNumLayerSets": min(views, 2),
        "LayerIdsInSet_1": every_view,
        # The whole stream as a single-layer decoder sees it, the base view, and the other views.
        "Profile": "main main multiview-main",
        "Level": _listed(3 * [level.name if level else "none"]),
        "Tier": "main main main",
        "InblFlag": "0 0 0",
        "ProfileTierLevelIdx_1": _listed([1, *(views - 1) * [2]]),
        **hm.tool_options(settings),
        "SearchRange": 64,
        "GOPSize": _GOP_SIZE,
    }
    for view in range(views):
        options.update(_prediction(view))
    return programs.arguments({**options, **settings.options})


def _prediction(view: int) -> Iterator[tuple[str, object]]:
    # One picture of another view: that of the first reference layer, in list 0 only, at this place.
    first_in_list, second_in_list = "1 0 0 -1", "1 0 1 -1"
    if view:
        yield f"DirectRefLayers_{view}", view - 1
        yield f"DependencyTypes_{view}", _SAMPLES_AND_MOTION
        yield f"FrameI_l{view}", f"P {_picture(0, _DEPENDENT_QP_OFFSET, 0, 1, [])} {first_in_list}"
    for number, (position, level, deltas) in enumerate(hm.hierarchy(_GOP_SIZE), 1):
        if view:
            picture = _picture(position, level + 1 + _DEPENDENT_QP_OFFSET, level, 3, deltas)
            yield f"Frame{number}_l{view}", f"B {picture} {second_in_list}"
        else:
            yield f"Frame{number}", f"B {_picture(position, level + 1, level, 2, deltas)} 0"


def _picture(position: int, qp_offset: int, level: int, active: int, deltas: list[int]) -> str:
    """The zeros are the deblocking offsets, the temporal ID, and no prediction of the list."""
    factor = _LAMBDA_FACTORS[level]
    return _listed([position, qp_offset, factor, 0, 0, 0, active, len(deltas), *deltas, 0])


def _listed(values: Iterable[object]) -> str:
    return " ".join(map(str, values))


def _raw_file(view: int) -> str:
    """As the decoder names its files."""
    return RAW_FILE.replace(".", f"_{view}.")


def encode(encoder: str, arguments: Sequence[str], views: Iterable[Iterable[Frame]]) -> bytes:
    """One byte stream, with a layer for each view."""
    _check_options([encoder, *arguments])
    with tempfile.TemporaryDirectory(prefix="v3c-") as folder:
        (count,) = {
            programs.write_frames(Path(folder, _raw_file(view)), frames)
            for view, frames in enumerate(views)
        }
        return programs.run_encoder([encoder, *arguments], folder, count)


def decode(
    decoder: str, stream: Path, views: int, frames: int, size: tuple[int, int], bit_depth: int
) -> Iterator[list[Frame]]:
    """The views of each frame."""
    with tempfile.TemporaryDirectory(prefix="v3c-") as folder:
        command = [decoder, "-b", os.path.abspath(stream), "-o", RAW_FILE]
        code, log = programs.run_program(command, folder)
        if code:
            raise VideoError(f"{decoder} failed on {stream}: {programs.complaint(code, log)}")
        files = (Path(folder, _raw_file(view)) for view in range(views))
        form = PixelFormat("420", bit_depth)
        videos = [programs.read_frames("HTM", file, size, form, 0) for file in files]
        for index in range(frames):
            pictures = [picture for video in videos if (picture := next(video, None))]
            if len(pictures) < views:
                raise VideoError(f"HTM gave {len(pictures)} of {views} views of {stream}", index)
            yield pictures
