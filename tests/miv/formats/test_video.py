import io
import sys
from types import SimpleNamespace

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from miv.formats import convert_frame, from_rgb, open_video, safe_file_name, to_rgb, write_video
from miv.formats.file_names import parse_yuv_file_name
from v3c import InputError, UsageError
from v3c_codec import Frame


def frames(count, pixel_format="yuv420p10le", width=33, height=17):
    """Smooth, and brighter from frame to frame."""
    ramp = np.linspace(0, 0.2, width)[None, :, None] * [1, 0.5, 0] + np.zeros((height, 1, 1))
    return [from_rgb(ramp + 0.1 + 0.7 * i / count, pixel_format) for i in range(count)]


def write(path, pictures, **options):
    with write_video(path, **options) as video:
        for picture in pictures:
            video.write(picture)
    return path


def samples(frame):
    return frame.bit_depth, [plane.tolist() for plane in frame.planes]


@pytest.mark.parametrize(
    ("rgb", "ycbcr"),
    [
        ((0, 0, 0), (64, 512, 512)),
        ((255, 255, 255), (940, 512, 512)),
        ((255, 0, 0), (250, 409, 960)),
        ((0, 255, 0), (691, 167, 105)),
        ((0, 0, 255), (127, 960, 471)),
    ],
)
def test_bt709_colour_bars(rgb, ycbcr):
    frame = from_rgb(np.full((2, 2, 3), rgb, np.uint8))
    assert tuple(plane[0, 0] for plane in frame.planes) == ycbcr
    assert tuple(to_rgb(frame)[1, 1]) == rgb


def test_conversion_shifts_colour_and_stretches_data():
    white = from_rgb(np.ones((2, 2, 3)), "yuv420p")
    assert samples(convert_frame(white, "yuv444p10le"))[1] == [
        [[v] * 2] * 2 for v in (940, 512, 512)
    ]
    data = Frame((np.full((2, 2), 255, np.uint16),), 8)
    assert samples(convert_frame(data, "yuv420p16le"))[1] == [
        [[65535] * 2] * 2,
        [[32768]],
        [[32768]],
    ]


@pytest.mark.parametrize("suffix", ["yuv", "y4m"])
@pytest.mark.parametrize("form", ["yuv420p", "yuv420p10le", "yuv422p12le", "yuv444p", "gray16le"])
def test_exact_round_trip(suffix, form, tmp_path):
    pictures = frames(3, form)
    with open_video(write(tmp_path / f"é a_33x17_{form}.{suffix}", pictures)) as video:
        assert (len(video), video.width, video.height, video.pixel_format) == (3, 33, 17, form)
        assert samples(video[-1]) == samples(pictures[2])
        assert list(map(samples, video)) == list(map(samples, pictures))


def test_ffmpeg_reads_our_y4m(tmp_path):
    with av.open(str(write(tmp_path / "a.y4m", frames(2, width=32), frame_rate=29.97))) as file:
        assert str(file.streams.video[0].average_rate) == "30000/1001"
        assert [frame.format.name for frame in file.decode()] == ["yuv420p10le"] * 2


def test_pipes(capsysbinary, monkeypatch):
    write("-", frames(2))
    monkeypatch.setattr(
        sys, "stdin", SimpleNamespace(buffer=io.BytesIO(capsysbinary.readouterr().out))
    )
    with open_video("-") as video:
        assert samples(video[1]) == samples(frames(2)[1])


def test_png_is_numbered_only_for_several_frames(tmp_path):
    pictures, depth = frames(3), frames(1, "gray16le")[0]
    write(tmp_path / "50%d.png", pictures)
    write(tmp_path / "depth.PNG", [depth])
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["50%d_0000.png", "50%d_0001.png", "50%d_0002.png", "depth.PNG"]
    with open_video(tmp_path / "50%d.png") as video, open_video(tmp_path / "depth.PNG") as grey:
        assert len(video) == 3
        assert np.abs(video[2].planes[0] - pictures[2].planes[0].astype(int)).max() <= 2
        assert samples(grey[0]) == samples(depth)
    with pytest.warns(UserWarning, match="0002.png is left from before"):
        write(tmp_path / "50%d.png", pictures[:2])


def test_mp4_suits_browsers_and_has_random_access(tmp_path):
    path = write(
        tmp_path / "a:b.mp4" if sys.platform != "win32" else tmp_path / "a.mp4", frames(300)
    )
    assert path.read_bytes().index(b"moov") < path.read_bytes().index(b"mdat")
    with av.open(str(path)) as file:
        coder = file.streams.video[0].codec_context
        assert (coder.name, coder.pix_fmt, coder.colorspace, coder.color_range) == (
            "h264",
            "yuv420p",
            1,
            1,
        )
    with open_video(path) as video:
        assert (len(video), video.width, video.height, video.frame_rate) == (300, 34, 18, 30)
        in_order = list(map(samples, video))
        for index in (299, 3, 260, 249, 250, 0, 0):
            assert samples(video[index]) == in_order[index]
        assert np.abs(to_rgb(video[150])[:17, :33] - to_rgb(frames(2)[1]).astype(int)).mean() < 2


@pytest.mark.parametrize("suffix", ["yuv", "y4m", "png", "mp4"])
def test_nothing_is_lost(suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), write_video(path) as video:
        for frame in frames(3):
            video.write(frame)
        raise KeyboardInterrupt
    with pytest.raises(UsageError, match="is an input"):
        write(path, frames(1), inputs=[path])
    with pytest.raises(InputError, match="no frame"):
        write(path, [])
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [(path.name, b"old")]


@pytest.mark.parametrize("suffix", ["yuv", "y4m", "png", "mp4"])
def test_cut_files_are_refused(suffix, tmp_path):
    path = write(tmp_path / f"a_33x17_yuv420p10le.{suffix}", frames(1 if suffix == "png" else 9))
    data = path.read_bytes()
    for length in (0, 7, len(data) // 2 + 1, len(data) - 40):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=f"{path.name}: "), open_video(path) as video:
            list(video)


def test_usage_errors(tmp_path):
    path = write(tmp_path / "a.yuv", frames(1))
    with pytest.raises(UsageError, match="needs its size and pixel format"):
        open_video(path)
    with pytest.raises(UsageError, match="'nv12' is not a planar"):
        open_video(path, (33, 17), "nv12")
    with pytest.raises(UsageError, match=r"\.yuv, \.y4m, \.png, \.mp4"):
        write(tmp_path / "a.gif", frames(1))
    with pytest.raises(InputError, match="frame 1 is 8x17"):
        write(path, frames(1) + frames(1, width=8))
    with pytest.raises(FileNotFoundError):
        open_video(tmp_path / "none.png")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("TMIV_A17_tex_c00_2048x4352_yuv420p10le.yuv", ((2048, 4352), "yuv420p10le")),
        ("x0_3x3grid_64X32_GRAY.yuv", ((64, 32), "gray")),
        ("v0_4096x2048_420_10b.yuv", ((4096, 2048), "yuv420p10")),
        ("grayscale.yuv", (None, None)),
    ],
)
def test_file_names(name, expected):
    assert parse_yuv_file_name(name) == expected


@given(st.text("./\\:% \0aé", max_size=200), st.text("./%2EFa", max_size=4))
def test_safe_names_are_single_distinct_components(a, b):
    safe = safe_file_name(a)
    assert not set(safe) & set("/\\:\0") and safe[0] != "." and len(safe.encode()) <= 120
    assert (safe == safe_file_name(b)) == (a == b)


def test_ordinary_names_stay_and_device_names_do_not():
    assert [safe_file_name(n) for n in ("v0", "caméra 1.5", "NUL")] == ["v0", "caméra 1.5", "%4EUL"]
