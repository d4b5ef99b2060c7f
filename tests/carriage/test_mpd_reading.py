import os
import re
import shutil
import socket
from itertools import accumulate
from pathlib import Path

import pytest

import v3c
from tests.carriage import remux
from v3c_conformance import verify
from v3c_conformance.suite import find_cases
from v3c_tools import dump

TRACKS = (1, 2, 3, 4)
NUMBERED = '<SegmentTemplate initialization="init.mp4" media="$RepresentationID$/$Number$.m4s" {}/>'
COUNTED = NUMBERED.format('duration="1"')


@pytest.fixture
def pieces(mp4):
    """The initialization segment, and the two segments of each track."""
    boxes = [remux.box(*found) for found in remux.children(mp4)]
    start, *segments = (a + b for a, b in zip(boxes[::2], boxes[1::2], strict=True))
    return start, {n: segments[n - 1 :: 4] for n in TRACKS}


@pytest.fixture
def dash(pieces):
    """Writes the files, and gives a function that writes an MPD with what each track says."""
    save("init.mp4", pieces[0])
    for n, segments in pieces[1].items():
        for number, segment in enumerate(segments, 1):
            save(f"{n}/{number}.m4s", segment)

    def write(inner=lambda n: "", period=COUNTED, top="", periods=1):
        sets = "".join(
            f'<AdaptationSet><Representation id="{n}" bandwidth="9">{inner(n)}</Representation>'
            '<Representation id="worse" bandwidth="8"/></AdaptationSet>'
            for n in TRACKS
        )
        body = top + f"<Period>{period}{sets}</Period>" * periods
        save("a.mpd", f'<MPD xmlns="urn:mpeg:dash:schema:mpd:2011">{body}</MPD>'.encode())
        return "dash/a.mpd"

    return write


def save(name, data):
    (path := Path("dash", name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def unpacked(path):
    return v3c.to_bytes(v3c.read(path))


def test_numbers_run_until_the_files_end(dash, stream):
    assert unpacked(dash()) == stream
    assert unpacked(dash(periods=2)) == stream + stream[1:]
    assert verify(dash(period=NUMBERED.format('endNumber="1"'))).frame_count == 5
    assert verify(dash(period=NUMBERED.format('startNumber="2"'))).frame_count == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_comments(dash, stream, encoding):
    path = Path(dash())
    text = f'<?xml version="1.0" encoding="{encoding}"?>\r\n<!-- {"é" * 99} -->{path.read_text()}'
    path.write_text(text, encoding)
    assert unpacked(path) == stream


@pytest.mark.parametrize(
    "timeline", ['<S t="7" d="5"/><S d="3"/>', '<S t="7" d="5" r="1"/>', '<S t="7" d="5" r="-1"/>']
)
def test_timelines_and_base_urls(dash, pieces, stream, timeline):
    for n, segments in pieces[1].items():
        save(f"a b/{n}/start.mp4", pieces[0])
        for time, segment in zip(("007", "012"), segments, strict=True):
            save(f"a b/{n}/9${time}.m4s", segment)
    template = (
        '<SegmentTemplate initialization="start.mp4" media="$Bandwidth$$$$Time%03d$.m4s?x=1">'
        f"<SegmentTimeline>{timeline}</SegmentTimeline></SegmentTemplate>"
    )
    path = dash(lambda n: f"<BaseURL>{n}/</BaseURL>", template, "<BaseURL>a%20b/</BaseURL>")
    assert unpacked(path) == stream
    assert verify(path).findings == verify(stream).findings


def test_lists_ranges_and_whole_files(dash, pieces, stream):
    def listed(n):
        urls = "".join(f'<SegmentURL media="{n}/{number}.m4s"/>' for number in (1, 2))
        return f'<SegmentList><Initialization sourceURL="init.mp4"/>{urls}</SegmentList>'

    def ranged(n):
        a, b, c = accumulate(map(len, [pieces[0], *pieces[1][n]]))
        urls = f'<SegmentURL mediaRange="{a}-{b - 1}"/><SegmentURL mediaRange="{b}-{c - 1}"/>'
        start = f'<Initialization range="0-{a - 1}"/>'
        return f"<BaseURL>{n}.mp4</BaseURL><SegmentList>{start}{urls}</SegmentList>"

    def whole(n):
        start = f'<Initialization range="0-{len(pieces[0]) - 1}"/>'
        return f"<BaseURL>{n}.mp4</BaseURL>" + f"<SegmentBase>{start}</SegmentBase>" * (n % 2)

    for n, segments in pieces[1].items():
        save(f"{n}.mp4", pieces[0] + b"".join(segments))
    for inner in (listed, ranged, whole):
        assert unpacked(dash(inner, "")) == stream
    assert [case.stream for case in find_cases("dash")] == [str(Path("dash/a.mpd"))]


def test_lost_segments(dash):
    Path("dash/3/2.m4s").rename("dash/3/4.m4s")
    with pytest.raises(v3c.InputError, match=r"line 1: SegmentTemplate: .*3.2\.m4s is missing"):
        v3c.read(dash())
    Path("dash/3/4.m4s").unlink()
    assert "container-duration" in [finding.rule.id for finding in verify(dash()).errors]


def test_an_mpd_that_promises_more(dash):
    path = Path(dash())
    text = path.read_text()
    for duration, count in (("PT0H0M0.32S", 0), ("PT0.4S", 1), ("PT1M", 1)):
        path.write_text(text.replace("<MPD", f'<MPD mediaPresentationDuration="{duration}"'))
        findings = verify(path, video=False).findings
        assert sum(finding.rule.id == "container-duration" for finding in findings) == count


def test_a_segment_starts_at_a_random_access_point(dash, mp4):
    moov, tracks = remux.split(mp4)
    boxes = list(remux.children(remux.fragmented(moov, {3: tracks[3]}, 4, "moof")))
    for number in (1, 2):
        save(f"3/{number}.m4s", b"".join(remux.box(*b) for b in boxes[2 * number :][:2]))
    (error,) = verify(dash()).errors
    assert error.rule.id == "container-random-access"
    assert error.message.startswith("2.m4s: sample 5 of atlas 0 geometry starts a segment")


@pytest.mark.skipif(os.name == "nt", reason="needs links and POSIX paths")
def test_nothing_outside_the_folder_is_read(dash, tmp_path):
    shutil.copytree("dash", "dash-other")
    Path("dash/link").symlink_to("../dash-other")
    with socket.create_server(("127.0.0.1", 0)) as server:
        host = f"127.0.0.1:{server.getsockname()[1]}"
        other = tmp_path / "dash-other"
        for base in (
            *("../dash-other/", "%2e%2e/dash-other/", "1/../../dash-other/", "link/", "a%00/"),
            *(f"{other}/", f"%2F{other}/", f"file://{other}/", f"http://{host}/", f"//{host}/"),
        ):
            with pytest.raises(v3c.InputError, match=r"MPD's folder|not the name of a file"):
                v3c.read(dash(top=f"<BaseURL>{base}</BaseURL>"))
        path = Path(dash(top="<BaseURL>&e;</BaseURL>"))
        path.write_text(f'<!DOCTYPE MPD [<!ENTITY e SYSTEM "http://{host}/">]>{path.read_text()}')
        with pytest.raises(v3c.InputError, match="no DOCTYPE or entities"):
            v3c.read(path)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    Path("dash/4/2.m4s").unlink()
    Path("dash/4/2.m4s").symlink_to(other / "4/2.m4s")
    with pytest.raises(v3c.InputError, match=re.escape("'4/2.m4s' leads outside")):
        v3c.read(dash())


def test_an_mpd_needs_its_path_and_its_segments_are_inputs(dash, pieces, capfd):
    with pytest.raises(v3c.InputError, match="given by its path"):
        v3c.read(Path(dash()).read_bytes())
    with pytest.raises(v3c.InputError, match="give the MPD"):
        v3c.read("dash/1/1.m4s")
    assert dump.main([dash(), "-o", "dash/init.mp4"]) == 2
    assert "is part of the input" in capfd.readouterr().err
    assert Path("dash/init.mp4").read_bytes() == pieces[0]
