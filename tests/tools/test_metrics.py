import json
import lzma
import math
import runpy

import numpy as np
import pytest

from miv import Camera, Equirectangular
from miv.formats import (
    CameraDescription,
    Sequence,
    from_rgb,
    open_video,
    write_sequence,
    write_video,
)
from v3c_codec import Frame
from v3c_tools.metrics import main

REFERENCE = "v0_texture_96x48_yuv420p10le.yuv"


def write(path, errors, bit_depth=10):
    """Grey frames whose top row of luma is off by each of `errors`."""
    with write_video(path) as writer:
        for error in errors:
            luma, chroma = np.full((48, 96), 128, np.uint16), np.full((24, 48), 128, np.uint16)
            luma[0] += error
            writer.write(
                Frame(tuple(p << bit_depth - 8 for p in (luma, chroma, chroma)), bit_depth)
            )


def psnr(error, share=1 / 48):
    return 10 * math.log10(1023**2 / (4 * error) ** 2 / share)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(REFERENCE, [0, 0, 0])
    write("tést file.yuv", [1, 2, 8])


def scores(*arguments):
    assert main([*map(str, arguments), "-o", "scores.json"]) == 0
    with open("scores.json") as file:
        return json.load(file, parse_constant=pytest.fail)


def test_frames_ranges_and_averages():
    result = scores(REFERENCE, "tést file.yuv")
    assert [row["psnr_y"] for row in result["frames"]] == pytest.approx([psnr(1), psnr(2), psnr(8)])
    assert result["psnr_y"] == pytest.approx((psnr(1) + psnr(2) + psnr(8)) / 3)
    assert "vmaf" not in result and result["units"]["iv_psnr"] == "dB"
    result = scores("tést file.yuv", REFERENCE, "--average", "l2", "--metrics", "PSNR,vmaf")
    assert result["psnr_y"] == pytest.approx(psnr(23**0.5))
    assert "vmaf" in result and "iv_psnr" not in result
    result = scores(REFERENCE, "tést file.yuv", "--test-start", 2, "--frames", 1)
    assert result["psnr_y"] == pytest.approx(psnr(8))


def test_text_and_csv_are_labelled(capsys):
    main([REFERENCE, "tést file.yuv", "--start", "2"])
    header, row, overall = capsys.readouterr().out.splitlines()
    assert "WS-PSNR Y (dB)" in header and "IV-PSNR YUV (dB)" in header
    assert row.split()[:2] == ["2", f"{psnr(8):.4f}"] and "overall" in overall
    main([REFERENCE, "tést file.yuv", "--format", "csv", "--metrics", "psnr", "-q"])
    out, err = capsys.readouterr()
    assert out.startswith(f"frame,psnr_y_db,psnr_u_db,psnr_v_db\n0,{psnr(1):.6f},") and not err


def write_erp_sequence(folder):
    camera = Camera("v0", 96, 48, Equirectangular((-90, 90), (-30, 60)))
    sequence = Sequence("s", 30, 3, {"v0": camera}, {"v0": CameraDescription()}, ("v0",))
    write_sequence(folder / f"{folder.name}.json", sequence)


def test_latitudes(tmp_path):
    pair = REFERENCE, "tést file.yuv"
    flat, guessed, told = scores(*pair, "--flat"), scores(*pair), scores(*pair, "--erp")
    assert flat["ws_psnr_y"] == flat["psnr_y"] < guessed["ws_psnr_y"] == told["ws_psnr_y"]
    assert flat["iv_psnr"] == guessed["iv_psnr"] != told["iv_psnr"]
    write_erp_sequence(tmp_path)
    assert scores(*pair)["ws_psnr_y"] == scores(*pair, "--latitudes", -30, 60)["ws_psnr_y"]


def test_agrees_with_the_measure_of_the_baselines(shared, tmp_path):
    write_erp_sequence(tmp_path)
    write("one.yuv", [5])
    script = runpy.run_path(shared / "scenes/score.py")
    expected = script["psnr"](script["mean_squared_error"](tmp_path, "v0", "one.yuv"))
    assert scores(REFERENCE, "one.yuv", "--frames", 1)["ws_psnr_y"] == pytest.approx(
        expected, abs=1e-3
    )


def test_png_mask_and_error_picture():
    rgb = np.zeros((48, 96, 3), np.uint8)
    rgb[:2] = 255
    with write_video("mask.png") as writer:
        writer.write(from_rgb(rgb))
    result = scores(REFERENCE, "tést file.yuv", "--mask", "mask.png", "--error-picture", "e.y4m")
    assert result["frames"][1]["psnr_y"] == pytest.approx(psnr(2, 1 / 2))
    with open_video("e.y4m") as video:
        assert [frame.planes[0][:2, 0].tolist() for frame in video] == [[32, 0], [64, 0], [256, 0]]


def test_headers_and_conversion():
    write("eight.y4m", [1, 1, 1], 8)
    assert scores(REFERENCE, "eight.y4m", "--convert")["psnr_y"] == pytest.approx(psnr(1))
    write("video.mp4", [0, 0, 0], 8)
    assert scores("eight.y4m", "video.mp4", "--convert")["psnr_y"] > 45


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["short.yuv"], 1, "has 3 frames and short.yuv has 2; --frames 2"),
        (["short.yuv", "--frames", "3"], 1, "short.yuv ends at frame 1"),
        (["short.yuv", "--size", "100x48"], 1, "not a whole number of 100x48"),
        (["eight.y4m"], 1, "--convert"),
        (["missing.yuv"], 2, "missing.yuv"),
        ([REFERENCE, "--metrics", "ivpsrn"], 2, "did you mean 'iv_psnr'"),
        ([REFERENCE, "-o", REFERENCE], 2, "is an input"),
        ([REFERENCE, "--error-picture", REFERENCE], 2, "is an input"),
        ([REFERENCE, "--mask", "short.yuv"], 1, "a mask needs 1, or 3"),
    ],
)
def test_messages(capsys, arguments, code, message):
    write("short.yuv", [1, 1])
    write("eight.y4m", [1, 1, 1], 8)
    assert main([REFERENCE, *arguments]) == code
    out, err = capsys.readouterr()
    assert message in err and not out


@pytest.mark.parametrize(
    ("name", "masked", "psnr_y", "iv_psnr"),
    [
        ("origJpgCompressed", False, 34.3362, 39.1335),
        ("synthesized", False, 34.0128, 44.3555),
        ("synthesized", True, 39.5414, 50.7716),
    ],
)
def test_published_values(shared, tmp_path, name, masked, psnr_y, iv_psnr):
    def unpack(name):
        path = tmp_path / f"Fencing_v8_{name}_1920x1080_yuv420p.yuv"
        path.write_bytes(lzma.decompress((shared / "metrics" / f"{path.name}.xz").read_bytes()))
        return path

    mask = ["--mask", unpack("objectsMask")] if masked else []
    result = scores(unpack("original"), unpack(name), *mask)
    assert (result["psnr_y"], result["iv_psnr"]) == pytest.approx((psnr_y, iv_psnr), abs=1e-4)
