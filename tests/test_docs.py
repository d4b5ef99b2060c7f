"""The manual stays true: its examples run, and its links and options exist."""

import importlib
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from v3c_tools import encode, sample

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), flags=re.M | re.S)


@pytest.fixture(scope="module")
def sample_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    assert sample.main([str(folder / "sample"), "--size", "192x112"]) == 0
    assert encode.main([str(folder / "sample/sample.json"), "-o", str(folder / "sample.bit")]) == 0
    return folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, sample_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(sample_folder, tmp_path / "work"))
    names = {"__name__": "__main__"}
    for number, block in enumerate(blocks(page, "python"), 1):
        exec(compile(block, f"{page.name}, example {number}", "exec"), names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text("utf-8"))
    for target, anchor in links:
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


@pytest.mark.parametrize("command", COMMANDS)
def test_options_in_shell_examples_exist(command, capsys):
    main = importlib.import_module(COMMANDS[command].partition(":")[0]).main
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    examples = re.findall(rf"(?:^|[ /]){command} ([^|#&\n]*)", text, flags=re.M)
    assert examples
    for example in examples:
        action = example.split()[:1] if command == "v3c-edit" else []
        with pytest.raises(SystemExit):
            main([*action, "--help"])
        known = re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)
        assert set(re.findall(r"(?<!\S)--?[a-z][\w-]*", example)) <= set(known), example
