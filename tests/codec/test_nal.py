import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from v3c_codec import (
    Codec,
    VideoError,
    classify_nal_unit,
    from_annex_b,
    lowest_level,
    probe,
    to_annex_b,
)
from v3c_codec.nal import split_access_units


@pytest.mark.parametrize(
    ("codec", "head", "kind", "flags"),
    [
        (Codec.AVC, "6588", 5, "is_vcl starts_picture random_access closed"),
        (Codec.AVC, "4140", 1, "is_vcl"),
        (Codec.AVC, "6764", 7, "parameter_set leads_access_unit"),
        (Codec.HEVC, "2601af", 19, "is_vcl starts_picture random_access closed"),
        (Codec.HEVC, "2a01af", 21, "is_vcl starts_picture random_access"),
        (Codec.HEVC, "020140", 1, "is_vcl"),
        (Codec.HEVC, "020980", 1, "is_vcl"),
        (Codec.HEVC, "4e0105", 39, "leads_access_unit"),
        (Codec.HEVC, "500184", 40, ""),
        (Codec.VVC, "0041c4", 8, "is_vcl starts_picture random_access closed"),
        (Codec.VVC, "004144", 8, "is_vcl random_access closed"),
        (Codec.VVC, "009988", 19, "starts_picture random_access leads_access_unit"),
        (Codec.VVC, "0099a8", 19, "starts_picture leads_access_unit"),
        (Codec.VVC, "007900", 15, "parameter_set leads_access_unit"),
        (Codec.VVC, "00", -1, ""),
    ],
)
def test_classify(codec, head, kind, flags):
    info = classify_nal_unit(bytes.fromhex(head), codec)
    assert info.nal_unit_type == kind
    assert {name for name, value in info._asdict().items() if value is True} == set(flags.split())


@given(st.binary(max_size=40), st.sampled_from(Codec))
def test_any_bytes(data, codec):
    assert -1 <= classify_nal_unit(data, codec).nal_unit_type < 64
    header = {Codec.AVC: b"\x67", Codec.HEVC: b"\x42\x01", Codec.VVC: b"\x00\x79"}[codec]
    try:
        assert probe([header + data], codec).width > 0
    except VideoError as error:
        assert str(error)


def test_vvc_access_units_with_picture_headers():
    aps, header, part, sei = (bytes.fromhex(x) for x in ("008900", "009908", "000100", "00c184"))
    picture = [aps, header, part, aps, part, sei]
    assert list(split_access_units(2 * picture, Codec.VVC)) == [picture, picture]


@given(
    st.lists(st.binary(max_size=9).map(lambda b: b.replace(b"\0\0", b"\0\3") + b"\x80")),
    st.integers(1, 7),
)
def test_annex_b_round_trip_in_pieces(units, piece):
    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(piece)

    data = to_annex_b(units) + b"\0\0"
    assert list(from_annex_b(data)) == list(from_annex_b(Trickle(data))) == units


def test_length_prefixes_are_not_annex_b():
    with pytest.raises(VideoError, match="start code"):
        list(from_annex_b(b"\0\0\0\x18\x40\x01"))


def test_levels():
    assert lowest_level(Codec.HEVC, 1920, 1080, 30).name == "4"
    assert lowest_level(Codec.HEVC, 4096, 2176, 120).name == "5.2"
    assert lowest_level(Codec.VVC, 16, 8448, 1).name == "6"
    assert lowest_level(Codec.AVC, 1920, 1080, 60).name == "4.2"
    assert lowest_level(Codec.HEVC, 8192, 8192, 1) is None
