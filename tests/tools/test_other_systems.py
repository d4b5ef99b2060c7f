"""What Windows and macOS do differently, imitated."""

import errno
import gc
import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.tools.commands import run
from v3c import UsageError
from v3c.support import files
from v3c_tools import _cli


@pytest.fixture(autouse=True)
def _work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("testgen suite --only minimal -q") == 0
    shutil.copy("suite/legal/minimal.bit", "in.bit")


@pytest.fixture
def touched_while_open(monkeypatch):
    """The files that Windows would have refused to move, replace or remove."""
    found = []

    def watch(name):
        def watched(*paths, dir_fd=None):
            folder = "" if dir_fd is None else f"/proc/self/fd/{dir_fd}"
            held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
            if sys._getframe(1).f_globals["__name__"] != "tempfile":  # It has other ways there.
                found.extend(held & {os.path.realpath(Path(folder, path)) for path in paths})
            return real(*paths, **({} if dir_fd is None else {"dir_fd": dir_fd}))

        real = getattr(os, name)
        monkeypatch.setattr(os, name, watched)

    watch("replace")
    watch("unlink")
    gc.disable()  # A collection would close files by chance.
    yield found
    gc.enable()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_no_file_is_moved_or_removed_while_it_is_open(touched_while_open):
    shutil.make_archive("suite", "zip", "suite")
    for line in 2 * [
        "testgen made --only minimal --only container-record",
        "verify suite.zip --log logs -o results.json",
        "dump in.bit --payloads -o in.json",
        "build in.json -o built.bit",
        "edit package in.bit -o in.mp4",
        "edit package in.mp4 -o dash/in.mpd",
        "edit extract in.bit -o videos",
        "edit mux in.bit videos -o muxed.bit",
        "decode dash/in.mpd -o decoded",
        "report in.bit -o report.html",
    ]:
        assert (run(line), touched_while_open) == (0, []), line
        gc.collect()  # As the end of its process would.


@pytest.mark.parametrize(("ignores_case", "code"), [(True, 2), (False, 0)])
def test_outputs_that_differ_in_case(ignores_case, code, monkeypatch):
    monkeypatch.setattr(files, "_IGNORES_CASE", ignores_case)
    assert run("verify in.bit -o out.txt -o OUT.txt") == code


def test_a_drive_that_numbers_no_files(monkeypatch):
    def unnumbered(*arguments, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    real = os.stat
    monkeypatch.setattr(os, "stat", unnumbered)
    files.refuse_overwrite("in.bit", ["suite/legal/minimal.bit"])
    with pytest.raises(UsageError, match="is an input"):
        files.refuse_overwrite("in.bit", ["suite/../in.bit"])


@pytest.mark.parametrize(
    ("is_windows", "name", "code"), [(True, None, 0), (True, "a?", 2), (False, None, 2)]
)
def test_a_broken_pipe_on_windows(is_windows, name, code, monkeypatch):
    def command(_):
        raise OSError(errno.EINVAL, "Invalid argument", name)

    monkeypatch.setattr(_cli, "_IS_WINDOWS", is_windows)
    monkeypatch.setattr(_cli, "_discard_output", lambda: None)
    assert _cli.run(_cli.make_parser("tool", "", []), command, []) == code


def test_the_attribute_files_of_macos_are_no_videos():
    shutil.copy("in.bit", "other.bit")  # No file is named after it, so all are candidates.
    assert run("edit extract in.bit -o videos") == 0
    assert run("edit mux other.bit videos -o plain.bit") == 0
    for video in list(Path("videos").glob("in_*")):
        video.with_name(f"._{video.name}").write_bytes(b"\0\5\26\7")
    assert run("edit mux other.bit videos -o out.bit") == 0
    assert Path("out.bit").read_bytes() == Path("plain.bit").read_bytes()
