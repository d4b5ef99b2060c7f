"""What all commands promise about users' files, pipes, signals and terminals."""

import io
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from miv.sample import write_sample
from tests.tools.commands import run
from v3c.support.folders import RECORD

SMALL = "--size 32x32 --views 2 --frames 2"


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("safe")
    write_sample(folder / "s", size=(64, 64), views=2, frames=2)
    assert run(f"encode {folder}/s/sample.json -o {folder}/in.bit --set preset=ultrafast") == 0
    return folder


@pytest.fixture(autouse=True)
def _work(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "work"))


@pytest.mark.parametrize("has_record", [True, False])
def test_decoding_beside_the_sources_keeps_them(has_record, capsys):
    if not has_record:
        assert run("decode in.bit -o s --only atlases") == 0
        os.remove(f"s/{RECORD}")
    before = contents()
    assert run("decode in.bit -o s") == 2
    assert "choose another output folder" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    ("first", "second", "victim"),
    [
        ("decode in.bit -o out", "--frames 1", "v0_texture_64x64_yuv420p10le.yuv"),
        ("decode in.bit -o out --format png", "--start 0", "v1_depth_0001.png"),
        (f"sample out {SMALL}", "--seed 1", "sample.json"),
        ("edit extract in.bit -o out", "-q", "in_tex_c00.hevc"),
        ("testgen out --only minimal", "--random 1", "legal/minimal.dec"),
        ("verify in.bit --log out/", "-q", "in.dec"),
        ("render in.bit -o out/a.png", "--camera v1", "a_0001.png"),
    ],
)
def test_a_second_run_replaces_only_what_the_first_wrote(first, second, victim, capsys):
    os.mkdir("out")
    assert run(first) == run(f"{first} {second}") == 0
    Path("out", victim).write_text("mine")
    before = contents()
    assert run(first) == 2
    assert f"{victim} would be replaced" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("decode in.bit -o out", "--start 1"),
        ("testgen out --only minimal", "--random 1"),
        (f"sample out {SMALL}", ""),
        ("edit extract in.bit -o out", ""),
    ],
)
def test_folders_of_the_first_release_can_be_filled_again(first, second):
    assert run(first) == 0
    os.remove(f"out/{RECORD}")
    assert run(f"{first} {second}") == 0


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("report in.bit --no-video", "in.html"),
        ("encode s/sample.json -o raw.bit --coder none", "raw_tex_c00_*"),
    ],
)
def test_names_that_the_user_did_not_give(line, victim):
    assert run(line) == run(line) == 0
    Path("raw.bit").unlink(missing_ok=True)
    next(Path().glob(victim)).write_text("mine")
    before = contents()
    assert run(line) == 2
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    ["dump -", "dump in.bit --diff -", "edit fix -", "verify -", "report -", "view -", "render -"],
)
def test_standard_input_is_an_input(line, monkeypatch, capsys):
    shutil.copy("in.bit", "x.y4m")
    before = contents()
    with open("x.y4m") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert run(f"{line} -o x.y4m") == 2
    assert "x.y4m is an input" in capsys.readouterr().err
    assert contents() == before


def test_a_pattern_does_not_replace_source_views():
    before = contents()
    assert run("render in.bit --camera v0 -o s/{camera}_texture_64x64_yuv420p10le.yuv") == 2
    assert contents() == before


def test_standard_output_is_not_appended_to_an_input(monkeypatch):
    before = contents()
    with open("in.bit", "a") as file:
        monkeypatch.setattr(sys, "stdout", file)
        assert run("dump in.bit") == 2
    assert contents() == before


@contextmanager
def pipe_of(path):
    with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as process:
        yield f"/dev/fd/{process.stdout.fileno()}"


@pytest.mark.parametrize(
    "line",
    [
        "decode {} -o out",
        "render {} -o out/a.y4m",
        "edit extract {} -o out",
        "edit concat in.bit {} -o out/a.bit",
        "dump {} -o out/a.hls",
        "verify {} --log out/a.dec",
    ],
)
def test_a_named_pipe_works_as_standard_input_does(line, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in.bit").read_bytes())))
    assert run(line.format("-")) == 0
    expected = contents("out")
    shutil.rmtree("out")
    with pipe_of("in.bit") as pipe:
        assert run(line.format(pipe)) == 0
    assert expected and contents("out") == expected


@pytest.mark.parametrize(
    "line", ["build - --video-from - -o x", "encode - --settings - -o x", "verify - --expect -"]
)
def test_standard_input_is_read_once(line, capsys):
    assert run(line) == 2
    assert "only one input can be standard input" in capsys.readouterr().err


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_no_temporary_file(number):
    before = contents()
    result = python(
        f"""if True:
        import signal
        signal.signal({number}, signal.SIG_DFL)
        from v3c.support.files import output_file
        from v3c.support.folders import output_folder
        from v3c_tools import _cli
        def command(args):
            with output_file("in.bit"), output_folder("out", "test") as folder:
                (folder.staging / "x").touch()
                signal.raise_signal({number})
        raise SystemExit(_cli.run(_cli.make_parser("test", "", []), command, []))"""
    )
    assert (result.returncode, result.stderr) == (130, "test: interrupted\n")
    assert contents() == before and not os.path.exists("out")


def test_ctrl_c_while_a_command_is_imported():
    result = python(
        """if True:
        import sys
        class Interrupt:
            def find_spec(name, *_):
                if name == "v3c":
                    raise KeyboardInterrupt
        sys.meta_path.insert(0, Interrupt)
        from v3c_tools.dump import main"""
    )
    assert (result.returncode, result.stderr) == (130, "-c: interrupted\n")


@pytest.mark.parametrize(
    "line",
    [
        "decode {} -o out",
        "dump {} --summary",
        "verify {} -o a.xml -o a.json -o a.txt",
        "report {} --no-video",
        "edit extract {} -o out",
    ],
)
@pytest.mark.skipif(sys.platform == "darwin", reason="macOS refuses such names")
def test_a_file_name_that_is_not_text(line):
    assert run(line.format(shutil.copy("in.bit", os.fsdecode(b"caf\xe9.bit")))) == 0


def test_what_the_terminal_cannot_print_is_escaped(monkeypatch):
    text = Path("s/sample.json").read_text().replace('"sample"', '"\\u89c6"')
    Path("s/sample.json").write_text(text)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run("encode s/sample.json --dry-run") == 0
    assert sys.stdout.buffer.getvalue().startswith(b"\\u89c6: frames 0 to 1")
