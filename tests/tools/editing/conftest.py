import pytest

import v3c
from v3c_tools.edit import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def edit(capfd):
    """Runs an action on units, bytes or a path, to `out.bit`, and gives what it printed."""

    def edit(action, source, *arguments, code=0, output="out.bit"):
        if isinstance(source, list | bytes):
            with open("in.bit", "wb") as file:
                file.write(source if isinstance(source, bytes) else v3c.to_bytes(source))
            source = "in.bit"
        capfd.readouterr()
        assert main([action, str(source), *map(str, arguments), "-o", str(output)]) == code
        return capfd.readouterr()

    return edit
