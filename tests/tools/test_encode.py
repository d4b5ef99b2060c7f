import json
import os

import pytest

import miv
from miv.sample import write_sample
from v3c_tools.encode import main


@pytest.fixture
def sequence(tmp_path):
    return write_sample(tmp_path / "scène 1", size=(64, 48), views=4, frames=2)


def run(capsys, *arguments):
    code = main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def test_it_ends_with_the_bytes_of_each_component(sequence, tmp_path, capsys):
    code, out, err = run(capsys, sequence.path, "-o", tmp_path / "new" / "a.bit")
    rows = {line.split()[0]: line.split()[1] for line in err.splitlines()[-4:]}
    assert (code, out, list(rows)) == (0, "", ["metadata", "geometry", "texture", "total"])
    assert rows["total"] == f"{(tmp_path / 'new' / 'a.bit').stat().st_size:,}"
    assert len(list(miv.open(tmp_path / "new" / "a.bit"))) == 2


def test_standard_output_gets_the_same_bytes(sequence, tmp_path, capsysbinary):
    assert main([str(sequence.path), "-o", str(tmp_path / "a.bit"), "-q"]) == 0
    assert main([str(sequence.path), "-o", "-", "-q"]) == 0
    assert capsysbinary.readouterr() == ((tmp_path / "a.bit").read_bytes(), b"")


def test_a_dry_run_needs_the_cameras_alone(shared, capsys):
    code, out, _ = run(capsys, shared / "cameras" / "Chess.json", "--dry-run")
    assert code == 0
    assert "Basic views: v1 v5 (cost 5.55556)" in out
    assert "Atlases: 2048x4352 2048x4352" in out


def test_options_win_over_set_which_wins_over_the_file(sequence, tmp_path, capsys):
    file = tmp_path / "mine.toml"
    file.write_text("frames = 1\r\nbasic_views = 1\r\nviews = ['v0']\r\n", encoding="utf-16")
    more = ["--set", "basic_views=2", "--set", "views=v1", "--views", "v0,v1", "v3"]
    _, out, _ = run(capsys, sequence.path, "--dry-run", "--format=json", "--settings", file, *more)
    plan = json.loads(out)
    (group,) = plan["groups"]
    assert (plan["frames"], len(group["basic_views"])) == (1, 2)
    assert sorted(group["basic_views"] + group["additional_views"]) == ["v0", "v1", "v3"]


def test_short_and_missing_files_are_named_before_any_work(sequence, tmp_path, capsys):
    short, missing = sequence.video_path("v3", "depth"), sequence.video_path("v2")
    os.truncate(short, 100)
    missing.unlink()
    code, _, err = run(capsys, sequence.path, "-o", tmp_path / "a.bit")
    assert code == 1
    assert f"{short}: the file is too short: 100 bytes, expected 18432 bytes" in err
    assert f"{missing}: the file is missing" in err
    assert not (tmp_path / "a.bit").exists()


def test_inputs_are_never_replaced(sequence, tmp_path, capsys):
    file = tmp_path / "mine.toml"
    file.write_text("qp = 30")
    for target in (sequence.path, sequence.video_path("x0"), file):
        code, _, err = run(capsys, sequence.path, "--settings", file, "-o", target)
        assert code == 2
        assert "is an input" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the stream with -o"),
        (["--dry-run", "--coder", "x256"], "did you mean"),
        (["--dry-run", "--set", "prunner=graph"], "did you mean 'pruner'"),
        (["--dry-run", "--set", "qp"], "expected KEY=VALUE"),
        (["--dry-run", "--bitrate", "lots"], "not a number such as"),
        (["--dry-run", "--groups", "5", "--max-atlases", "5"], "cannot be split into 5 groups"),
        (["--dry-run", "--max-luma-picture-size", "1k"], "the limits leave"),
        (["-o", "-", "--coder", "none"], "needs a file name"),
    ],
)
def test_usage_errors(sequence, capsys, arguments, message):
    code, _, err = run(capsys, sequence.path, *arguments)
    assert code == 2
    assert message in err
