"""Inputs that could give a wrong number without a word, or a message with the wrong cause."""

import json
import os
import shutil
import threading
import warnings
from importlib import import_module
from pathlib import Path

import av
import numpy as np
import pytest

import v3c
from miv import Pose
from miv.encoder import Settings
from miv.formats import from_rgb, quantize_disparity, read_pose_trace, write_pose_trace
from miv.formats.file_names import parse_yuv_file_name
from miv.metrics import average, measure
from miv.sample import write_sample
from tests.tools import commands
from v3c import Error
from v3c.syntax import SampleStreamV3cHeader
from v3c_codec import Frame


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("silent")
    write_sample(folder, size=(64, 64), views=2, frames=3)
    arguments = [f"{folder}/sample.json", "-o", f"{folder}/in.bit", "--set", "preset=ultrafast"]
    assert import_module("v3c_tools.encode").main(arguments) == 0
    return folder


@pytest.fixture
def run(originals, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "work"))
    return lambda line: (commands.run(line), *capsys.readouterr())


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("a_8x8_NV12.yuv", "nv12"),
        ("a.nv21", "nv21"),
        ("a_8x8_P010LE.yuv", "p010le"),
        ("a_8x8_yv12.yuv", "yv12"),
        ("a_8x8_uyvy422.yuv", "uyvy422"),
        ("a_8x8_gbrp10le.yuv", "gbrp10le"),
        ("a_8x8_yuv411p.yuv", "yuv411p"),
        ("a_8x8.rgb", "rgb"),
        ("rgb_8x8.yuv", None),
        ("nv12_8x8_yuv420p.yuv", "yuv420p"),
        ("a_8x8_I420.yuv", "yuv420p"),
        ("a_8x8_yuv420_10bit.yuv", "yuv42010"),
        ("a_8x8_444.yuv", "yuv444p12"),
        ("a_8x8_420p10le.yuv", "yuv420p10"),
        ("a_8x8_400.yuv", None),
    ],
)
def test_the_format_in_a_name(name, form):
    assert parse_yuv_file_name(name, bit_depth=12)[1] == form


def test_a_named_format_is_not_replaced_in_silence(run):
    for form in ("yuv420p", "NV12"):
        Path(f"a_8x8_{form}.yuv").write_bytes(bytes(96))
    for pair in ("a_8x8_yuv420p.yuv a_8x8_NV12.yuv", "a_8x8_NV12.yuv a_8x8_yuv420p.yuv"):
        code, _, err = run(f"metrics {pair} --metrics psnr")
        assert code == 2 and "a_8x8_NV12.yuv: 'nv12' is not a planar" in err
    code, _, err = run(f"metrics {pair} --metrics psnr --pixel-format yuv420p")
    assert code == 0 and "a_8x8_NV12.yuv is read as 8x8 yuv420p, against its name" in err


def samples(luma, blue, red):
    return np.repeat(np.array([*luma, blue, red], np.uint8), [128, 128, 64, 64])


def write_y4m(name, values, tag):
    Path(name).write_bytes(f"YUV4MPEG2 W16 H16 F30:1 C420 {tag}\nFRAME\n".encode() + bytes(values))


@pytest.fixture
def ranges(run):
    """Black and white, with the same colour, in both ranges."""
    write_y4m("limited.y4m", samples((16, 235), 128, 184), "XCOLORRANGE=LIMITED")
    write_y4m("full.y4m", full := samples((0, 255), 128, 192), "XCOLORRANGE=FULL")
    with av.open("full.mp4", "w") as container:
        stream = container.add_stream("libx264", 30, {"qp": "0"})
        stream.width, stream.height, stream.pix_fmt = 16, 16, "yuvj420p"
        container.mux(stream.encode(av.VideoFrame.from_ndarray(full.reshape(24, 16), "yuvj420p")))
        container.mux(stream.encode(None))


def are_equal(out):
    identical = 10 * np.log10(255**2 * 16 * 16)
    return [json.loads(out)[f"psnr_{c}"] for c in "yuv"] == pytest.approx([identical] * 3)


@pytest.mark.parametrize(
    "pair", ["limited.y4m full.y4m", "full.y4m limited.y4m", "limited.y4m full.mp4"]
)
def test_ranges_that_differ(run, ranges, pair):
    _, out, err = run(f"metrics {pair} --metrics psnr --format json")
    assert "has full range" in err and "--convert" in err and not are_equal(out)
    _, out, err = run(f"metrics {pair} --metrics psnr --format json --convert")
    assert not err and are_equal(out)


@pytest.mark.parametrize("name", ["pipe", "pipe.mp4"])
def test_full_range_video_is_measured_as_stored_even_from_a_pipe(run, ranges, name):
    os.mkfifo(name)
    data = Path("full.mp4").read_bytes()
    threading.Thread(target=Path(name).write_bytes, args=[data], daemon=True).start()
    _, out, err = run(f"metrics full.y4m {name} --metrics psnr --format json")
    assert not err and are_equal(out)


@pytest.mark.parametrize("marked", [True, False])
@pytest.mark.parametrize("line", ["encode sample.json -o o.bit", "render sample.json -o o.y4m"])
def test_a_view_without_depth_is_named(run, line, marked):
    assert "valid depth" not in run(f"{line} --frames 1")[2]
    path = Path("v1_depth_64x64_yuv420p16le.yuv")
    path.write_bytes(bytes(path.stat().st_size))
    if marked:
        text = Path("sample.json").read_text()
        Path("sample.json").write_text(text.replace('Depth": false', 'Depth": true'))
    assert "no valid depth in v1:" in run(f"{line} --frames 1")[2]


@pytest.mark.parametrize(("first", "second"), [(4, 4), (2, 2), (2, 4), (8, 3)])
def test_streams_joined_with_cat(run, first, second):
    units = list(v3c.read("in.bit"))
    a, b = (
        v3c.to_bytes(units * 2, SampleStreamV3cHeader(ssvh_unit_size_precision_bytes_minus1=n - 1))
        for n in (first, second)
    )
    Path("joined.bit").write_bytes(a + b)
    for line in ("render joined.bit -o o.y4m", "verify joined.bit", "edit fix joined.bit -o o.bit"):
        code, out, err = run(line)
        assert code == 1 and f"byte {len(a)}" in out + err and "v3c-edit concat" in out + err


GREY = Frame((np.full((8, 8), 300, np.uint16),), 8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: measure(GREY, GREY), "300, more than 8 bits hold"),
        (lambda: from_rgb(np.full((2, 2, 3), np.nan)), "has NaN"),
        (lambda: from_rgb(np.full((2, 2, 3), 255, np.uint32)), "is uint32"),
        (lambda: from_rgb(np.full((2, 2, 3), 255.0)), "clipped to 1, and reaches 255"),
        (lambda: quantize_disparity(np.ones((2, 2), "f4"), (16, 1)), "near then far"),
        (lambda: Settings(rotation="false"), "must be true or false"),
        (lambda: Settings(qp=27.5), "must be a whole number"),
        (lambda: write_pose_trace(os.devnull, [Pose((np.nan, 0, 0))]), "only finite"),
        (lambda: average([30, np.nan], "min"), "not a number"),
    ],
)
def test_python_gets_no_wrong_number_either(call, cause):
    with warnings.catch_warnings(action="error"), pytest.raises((Error, UserWarning), match=cause):
        call()


def test_a_trace_keeps_map_coordinates(tmp_path):
    write_pose_trace(tmp_path / "t.csv", [Pose((5400000.123, 0.5, 0))])
    assert read_pose_trace(tmp_path / "t.csv")[0].position == (5400000.123, 0.5, 0)


FILES = {
    "quoted.toml": 'version = "1"',
    "pasted.toml": "qp =\N{NO-BREAK SPACE}3",
    "empty.toml": "",
    "bare.toml": "preset = fast",
    "dotted.toml": "qp" + ".a" * 2000 + " = 1",
    "comma.json": '{"format": "v3c-dump",}',
    "inner.json": '{\n// mine\n"format": "v3c-dump"}',
    "first.json": '// mine\n{"format": "v3c-dump"}',
    "dump.json": '{"format": "v3c-dump"}',
    "binary.csv": "\1\2\3\4",
}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (
            "render in.bit -o o.y4m --start 2 --frames 5",
            "2 to 6 were asked for, but there are only 3",
        ),
        ("decode in.bit -o o --start 2 --frames 5", "2 to 6 were asked for, but there are only 3"),
        ("render in.bit -o o.y4m --size 100000x100000", "from 1 to 65536"),
        ("render in.bit -o o.y4m --position 1e30,0,0", "within 1e+15"),
        ("render in.bit -o o.y4m --rotation 180,0,0", "sees nothing"),
        (f"decode in.bit -o o --frames {10**20}", "--frames is too large"),
        ("encode in.bit -o x.bit", "this is a V3C stream, not a sequence file"),
        ("encode dump.json -o x.bit", "this is a v3c-dump file, not a sequence file"),
        ("build in.bit -o x.bit", "this is a V3C stream, not a JSON or XML dump"),
        ("metrics v0_texture_64x64_yuv420p10le.yuv in.bit", "this is a V3C stream, not a video"),
        ("render in.bit -o o.y4m --pose-trace binary.csv", "binary data, not a CSV file"),
        ("encode sample.json --dry-run --settings quoted.toml", "it must be a number"),
        ("encode sample.json --dry-run --settings bare.toml", "put text in quotes"),
        ("encode sample.json --dry-run --settings sample.json", "looks like JSON"),
        ("encode sample.json --dry-run --settings dotted.toml", "the limit is 64 levels"),
        (f"encode sample.json --dry-run --set qp={'[' * 600}{']' * 600}", "limit is 64 levels"),
        (f"encode sample.json --dry-run --set qp={'9' * 5000}", "a number is too long"),
        (f"encode sample.json --dry-run --set bitrate={'9' * 400}", "bitrate is too large"),
        ("render in.bit -o o_64x64_yuv420p.yuv", "written as 64x64 yuv420p10le, against its name"),
        ("render in.bit -o o_8x8.yuv", "written as 64x64 yuv420p10le, against its name"),
        ("edit mux in.bit 0:texture=in.bit -o x.bit", "; it is a V3C stream"),
        ("dump in.bit -o in.bit/x", "in.bit/x: Not a directory"),
        ("encode sample.json --dry-run --settings pasted.toml", "invisible character, U+00A0"),
        ("encode sample.json --dry-run --settings empty.toml", "empty.toml is empty"),
        ("view in.bit -o o.html --start 2 --frames 5", "frames 2 to 6 were asked for"),
        ("report in.bit --no-video --start 2 --frames 5", "frames 2 to 6 were asked for"),
        ("edit set in.bit ce_view_pos_y=5400000.1 -o x.bit", "is rounded to 5400000.0"),
        ("encode sample.json -o x.bit --frames 1 --qp 20 --set bitrate=1k", "QP 20"),
        ("build first.json -o x.bit", "comments are not JSON"),
        ("build comma.json -o x.bit", "remove the comma"),
        ("build inner.json -o x.bit", "comments are not JSON"),
        ("edit insert-sei in.bit inner.json -o x.bit", "comments are not JSON"),
    ],
    ids=lambda text: text[:60],
)
def test_a_message_names_the_cause(run, line, cause):
    for name, text in FILES.items():
        Path(name).write_text(text, "utf-8")
    assert cause in run(line)[2]
