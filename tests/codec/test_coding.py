import itertools
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

from v3c import InputError, UsageError
from v3c_codec import (
    Codec,
    EncoderSettings,
    Frame,
    VideoError,
    classify_nal_unit,
    decode,
    encode,
    probe,
)
from v3c_codec.nal import is_entry_point, split_access_units

HEVC = Codec.HEVC


@pytest.mark.parametrize("coder", ["x265", "x264"])
@pytest.mark.parametrize("bit_depth", [8, 10])
@pytest.mark.parametrize("chroma", ["400", "420", "444"])
def test_lossless_round_trip(clip, samples, capfd, coder, bit_depth, chroma):
    frames = clip(3, 70, 34, bit_depth, chroma)
    settings = EncoderSettings(coder=coder, lossless=True)
    units = list(encode(frames, settings))
    decoded = list(decode(units, settings.codec))
    assert samples(decoded) == samples(frames)
    assert all(p.dtype == np.uint16 and p.flags.c_contiguous for p in decoded[0].planes)
    found = probe(units, settings.codec)
    assert (found.width, found.height) == (70, 34)
    assert (found.bit_depth, found.chroma_format) == (bit_depth, chroma)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("coder", "profile"), [("x265", "Main 10"), ("x264", "High 10")])
@pytest.mark.parametrize("period", [1, 4])
def test_intra_periods_stand_alone(clip, samples, coder, profile, period):
    settings = EncoderSettings(coder=coder, intra_period=period)
    units = list(encode(clip(10), settings))
    pictures = list(split_access_units(units, settings.codec))
    starts = [i for i, picture in enumerate(pictures) if is_entry_point(picture, settings.codec)]
    assert starts == list(range(0, 10, period))
    tail = decode(itertools.chain(*pictures[4:]), settings.codec)
    assert samples(tail) == samples(decode(units, settings.codec))[4:]
    infos = [classify_nal_unit(unit, settings.codec) for unit in units]
    assert all(info.is_vcl or info.parameter_set for info in infos)
    assert probe(units, settings.codec).profile.startswith(profile)


@pytest.mark.parametrize("coder", ["x265", "x264"])
def test_bytes_do_not_depend_on_threads(clip, coder):
    frames = clip(24, 256, 144)
    streams = {tuple(encode(frames, EncoderSettings(coder=coder, threads=n))) for n in (1, 6, 32)}
    assert len(streams) == 1


@pytest.mark.parametrize("coder", ["x265", "x264"])
def test_concatenated_formats_and_slices(clip, samples, coder):
    parts = [clip(3), clip(4, 16, 16, 8, "400"), clip(2, 256, 256)]
    settings = EncoderSettings(coder=coder, lossless=True)
    units = [unit for part in parts[:2] for unit in encode(part, settings)]
    units += encode(
        parts[2],
        replace(settings, options={"slices": 2}),
    )
    infos = [classify_nal_unit(unit[:3], settings.codec) for unit in units]
    assert sum(info.starts_picture for info in infos) == 9 < sum(info.is_vcl for info in infos)
    assert samples(decode(units, settings.codec)) == samples(itertools.chain(*parts))


@pytest.mark.parametrize("size", [(16, 64), (32, 32), (64, 64), (200, 20)])
def test_narrow_pictures_decode_as_x265_meant(clip, size):
    units = encode(clip(9, *size), EncoderSettings(picture_hash=True, options={"bframes": 0}))
    assert len(list(decode(units, HEVC, check_hashes=True))) == 9


def test_decoding_is_lazy(clip):
    endless = itertools.cycle(encode(clip(2), EncoderSettings()))
    assert len(list(itertools.islice(decode(endless, HEVC), 600))) == 600


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize("kind", [1, 2, 3])
@pytest.mark.parametrize("bit_depth", [8, 10])
def test_hash_mismatch_names_the_picture(clip, threads, kind, bit_depth):
    settings = EncoderSettings(intra_period=4, options={"hash": kind})
    units = list(encode(clip(10, 264, 64, bit_depth), settings))
    assert len(list(decode(units, HEVC, check_hashes=True))) == 10
    hashes = [
        i for i, unit in enumerate(units) if classify_nal_unit(unit, HEVC).nal_unit_type == 40
    ]
    for picture in (0, 6, 9):
        damaged = units.copy()
        unit = units[hashes[picture]]
        damaged[hashes[picture]] = unit[:-2] + bytes([unit[-2] ^ 0x55]) + unit[-1:]
        assert len(list(decode(damaged, HEVC, threads=threads))) == 10
        with pytest.raises(VideoError, match=f"picture {picture}: .*picture hash$") as caught:
            list(decode(damaged, HEVC, threads=threads, check_hashes=True))
        assert pickle.loads(pickle.dumps(caught.value)).picture == picture


def test_damage_never_yields_a_wrong_frame(clip, samples, capfd):
    units = list(encode(clip(8), EncoderSettings(picture_hash=True, intra_period=4)))
    clean = samples(decode(units, HEVC))
    slices = [i for i, unit in enumerate(units) if classify_nal_unit(unit, HEVC).is_vcl]
    rng = random.Random(1)
    failures = 0
    for _ in range(100):
        damaged, index = units.copy(), rng.choice(slices)
        unit = bytearray(units[index])
        unit[rng.randrange(2, len(unit))] ^= 1 << rng.randrange(8)
        damaged[index] = bytes(unit[: rng.choice([len(unit), len(unit) // 2])])
        try:
            for frame in decode(damaged, HEVC, threads=3, check_hashes=True):
                assert samples([frame])[0] in clean
        except VideoError:
            failures += 1
    assert failures > 80
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("coder", "lost"), [("x265", 0), ("x265", 1), ("x264", 0)])
def test_missing_reference_is_not_concealed(clip, coder, lost):
    settings = EncoderSettings(coder=coder, options={"bframes": 0})
    units = list(encode(clip(5), settings))
    del units[lost - 5]
    with pytest.raises(VideoError, match=f"picture {lost}"):
        list(decode(units, settings.codec))


def test_forged_size_is_refused(clip):
    units = list(encode(clip(1), EncoderSettings()))
    side = f"{16001:027b}"
    bits = "1" + "010" + side + side + "0" + "011" + "011"
    units[1] = b"\x42\x01\x01" + 12 * b"\x22" + int(bits.ljust(72, "1"), 2).to_bytes(9)
    with pytest.raises(VideoError, match=r"picture 0: the size of 16000x16000 is beyond"):
        list(decode(units, HEVC))


def test_video_of_another_codec(clip):
    units = list(encode(clip(2), EncoderSettings()))
    with pytest.raises(VideoError):
        list(decode(units, Codec.VVC))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"coder": "x256"}, "did you mean 'x2"),
        ({"preset": "medum"}, "did you mean 'medium'"),
        ({"qp": 52}, "0 to 51"),
        ({"intra_period": 0}, "1 or more"),
        ({"coder": "x264", "picture_hash": True}, "no picture hash"),
        ({"options": {"bframs": 2}}, "did you mean 'bframes'"),
        ({"options": {"me": "a:b"}}, "me=a:b"),
        ({"options": {"ctu": 7}}, "ctu=7"),
        ({"options": {"slices": 2}}, "into slices"),
        ({"coder": "x264", "options": {"bframs": 2}}, "did you mean 'bframes'"),
    ],
)
def test_bad_settings(clip, capfd, settings, message):
    with pytest.raises(UsageError, match=message):
        list(encode(clip(1), EncoderSettings(**settings)))
    assert capfd.readouterr() == ("", "")


def test_bad_frames(clip):
    settings = EncoderSettings()
    assert list(encode([], settings)) == []
    with pytest.raises(InputError, match="frame 1 is 64x64"):
        list(encode(clip(1) + clip(1, 64), settings))
    with pytest.raises(InputError, match="holds the value"):
        list(encode([Frame((np.full((64, 96), 256, "u2"),), 8)], settings))
    with pytest.raises(InputError, match="even size"):
        list(encode(clip(1, 65), settings))
    with pytest.raises(UsageError, match="16x16"):
        list(encode(clip(1, 8), settings))
