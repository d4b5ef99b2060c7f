import shutil

import numpy as np
import pytest

from v3c import UsageError
from v3c_codec import Codec, EncoderSettings, VideoError, classify_nal_unit, decode, encode, probe


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not on PATH")


def psnr(originals, decoded):
    pairs = zip(originals, decoded, strict=True)
    error = np.mean([(a.planes[0] * 1.0 - b.planes[0]) ** 2 for a, b in pairs])
    return 10 * np.log10((2 ** originals[0].bit_depth - 1) ** 2 / error)


@pytest.mark.parametrize("coder", ["hm", "vvenc"])
def test_missing_program_says_how_to_point_to_it(clip, monkeypatch, tmp_path, coder):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UsageError, match="on PATH, or give its path"):
        list(encode(clip(1), EncoderSettings(coder=coder)))
    with pytest.raises(UsageError, match="'nowhere' is not a program"):
        list(encode(clip(1), EncoderSettings(coder=coder, program="nowhere")))
    with pytest.raises(UsageError, match="TAppDecoder"):
        decode([], Codec.HEVC, decoder="hm")


@needs("TAppDecoder")
@pytest.mark.parametrize("settings", [{}, {"lossless": True}, {"intra_period": 1}])
def test_hm_decodes_x265(clip, samples, settings):
    settings = EncoderSettings(picture_hash=True, **settings)
    parts = [clip(6), clip(2, 70, 34, 8), clip(2, chroma="400"), clip(1, 1920, 1080)]
    units = [
        unit
        for part in parts[: 4 if settings.intra_period == 1 else 3]
        for unit in encode(part, settings)
    ]
    theirs = decode(units, Codec.HEVC, decoder="hm", check_hashes=True)
    assert samples(theirs) == samples(decode(units, Codec.HEVC))


@needs("TAppDecoder")
def test_hm_reports_damage(clip):
    units = list(encode(clip(4), EncoderSettings(picture_hash=True, options={"bframes": 0})))
    wrong_hash = [*units[:-1], units[-3]]
    with pytest.raises(VideoError, match="picture 3: it does not match"):
        list(decode(wrong_hash, Codec.HEVC, decoder="hm", check_hashes=True))
    with pytest.raises(VideoError):
        list(decode(units[:5] + units[7:], Codec.HEVC, decoder="hm"))


@needs("TAppEncoder")
@pytest.mark.parametrize(("bit_depth", "chroma"), [(10, "420"), (8, "400"), (10, "400")])
def test_hm_lossless(clip, samples, bit_depth, chroma):
    frames = clip(3, 38, 18, bit_depth, chroma)
    units = encode(frames, EncoderSettings(coder="hm", lossless=True, preset="fast"))
    assert samples(decode(units, Codec.HEVC)) == samples(frames)


@pytest.mark.parametrize(
    "coder",
    [
        pytest.param("hm", marks=needs("TAppEncoder")),
        pytest.param("vvenc", marks=needs("vvencFFapp")),
    ],
)
class TestEncoders:
    def test_periods(self, clip, coder):
        frames = clip(40, 64, 32)
        settings = EncoderSettings(
            coder=coder, qp=20, preset="fast", intra_period=35, picture_hash=True
        )
        units = list(encode(frames, settings))
        infos = [classify_nal_unit(unit, settings.codec) for unit in units]
        closed = [info.closed for info in infos if info.starts_picture]
        assert closed == [index % 35 == 0 for index in range(40)]
        assert psnr(frames, decode(units, settings.codec, check_hashes=True)) > 36
        assert probe(units, settings.codec).profile == "Main 10"
        with pytest.raises(VideoError, match="picture 39"):
            list(
                decode(
                    [*units[:-1], units[-1][:-3] + b"\x55\x55\x80"],
                    settings.codec,
                    check_hashes=True,
                )
            )

    @pytest.mark.parametrize(("bit_depth", "chroma"), [(8, "420"), (10, "400")])
    def test_formats_and_threads(self, clip, coder, bit_depth, chroma):
        frames = clip(3, 70, 34, bit_depth, chroma)
        one, four = (
            list(encode(frames, EncoderSettings(coder=coder, qp=10, preset="fast", threads=n)))
            for n in (1, 4)
        )
        assert one == four
        decoded = list(decode(one, EncoderSettings(coder=coder).codec))
        assert (decoded[0].bit_depth, decoded[0].chroma_format) == (bit_depth, chroma)
        assert psnr(frames, decoded) > 42

    def test_unknown_option(self, clip, coder):
        with pytest.raises(UsageError, match=r"(?i)NoSuchTool"):
            list(encode(clip(1), EncoderSettings(coder=coder, options={"NoSuchTool": 1})))
