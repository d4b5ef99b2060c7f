"""Files written by released versions. They are never regenerated: later releases must read them."""

import hashlib
from pathlib import Path

import pytest

from v3c_tools import build


@pytest.mark.parametrize("name", ["dump_v1.json", "dump_v1.xml"])
def test_a_stored_dump_builds_the_stream_that_it_was_made_from(name, tmp_path):
    assert build.main([str(Path(__file__).with_name(name)), "-o", str(tmp_path / "out.bit")]) == 0
    digest = hashlib.md5((tmp_path / "out.bit").read_bytes()).hexdigest()
    assert digest == "ea1d910156a9f497f80d74ebffc35b90"
