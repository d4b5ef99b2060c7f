import errno
import os
import shutil

import pytest

from v3c import InputError, UsageError
from v3c.support.files import output_file
from v3c.support.folders import RECORD, output_folder


def fill(path, files, command="one", **options):
    with output_folder(path, command, **options) as folder:
        for name, text in files.items():
            with output_file(folder.staging / name) as file:
                file.write(text.encode())


def contents(path):
    files = (file for file in path.rglob("*") if file.name != RECORD and file.is_file())
    return {file.relative_to(path).as_posix(): file.read_text() for file in files}


def test_a_command_replaces_its_own_files_even_in_a_copy(tmp_path):
    fill(tmp_path / "a", {"x": "1", "sub/y": "1"})
    fill(tmp_path / "a", {"z": "1"}, "other")
    copy = shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copyfile)
    fill(copy, {"x": "2"})
    fill(copy, {"sub/y": "3"})
    assert contents(copy) == {"x": "2", "sub/y": "3", "z": "1"}
    assert sorted(os.listdir(copy)) == [RECORD, "sub", "x", "z"]


@pytest.mark.parametrize("case", ["user", "other command", "edited", "longer", "damaged record"])
def test_nothing_is_written_if_one_file_is_not_its_own(tmp_path, case):
    fill(tmp_path, {"a": "1"} if case == "user" else {"a": "1", "x": "1"})
    if case == "other command":
        fill(tmp_path, {"x": "1"}, "other")
    elif case == "damaged record":
        (tmp_path / RECORD).write_text('{"version": 1, "files": 7}')
    else:
        (tmp_path / "x").write_text("22" if case == "longer" else "7")
    before = contents(tmp_path)
    with pytest.raises(UsageError, match=r"x would be replaced.*choose another output folder"):
        fill(tmp_path, {"a": "1", "new": "2", "x": "2"})
    assert contents(tmp_path) == before


def test_a_folder_without_a_record(tmp_path):
    for name in "xy":
        (tmp_path / name).write_text("1")
    fill(tmp_path, {"x": "1", "y": "2"}, recognise=lambda path: path.name == "y")
    assert contents(tmp_path) == {"x": "1", "y": "2"}
    (tmp_path / "y").write_text("3")
    with pytest.raises(UsageError, match="y would be replaced"):
        fill(tmp_path, {"y": "2"}, recognise=lambda path: True)


def test_its_own_file_is_kept_when_it_is_an_input(tmp_path):
    fill(tmp_path, {"x": "1"})
    with pytest.raises(UsageError, match="x is an input"):
        fill(tmp_path, {"x": "2"}, inputs=[tmp_path / "x"])


def test_a_refusal_can_come_early(tmp_path):
    (tmp_path / "x").write_text("123")
    with output_folder(tmp_path, "one") as folder:
        (folder.staging / "x").write_text("12")
        folder.check()
        (folder.staging / "x").write_text("13")
        with pytest.raises(UsageError, match="x would be replaced"):
            folder.check()
        (folder.staging / "x").unlink()


@pytest.mark.parametrize("make", [InputError, lambda name: OSError(errno.ENOSPC, "full", name)])
def test_a_failure_names_the_real_place_and_leaves_nothing(tmp_path, make):
    with (
        pytest.raises((InputError, OSError), match=r"a\W+b\W+x"),
        output_folder(tmp_path / "a/b", "one") as folder,
    ):
        (folder.staging / "x").touch()
        raise make(str(folder.staging / "x"))
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o444, 0o775])
def test_replacing_keeps_permissions_and_links(tmp_path, mode):
    fill(tmp_path / "out", {"x": "1"})
    (real := (tmp_path / "out/x").rename(tmp_path / "real")).chmod(mode)
    (tmp_path / "out/x").symlink_to(real)
    fill(tmp_path / "out", {"x": "2"})
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("2", mode)
    with output_file(tmp_path / "out/x") as file:
        file.write(b"3")
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("3", mode)
