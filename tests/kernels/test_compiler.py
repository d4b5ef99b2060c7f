import os
import subprocess
import sys

import pytest

HELPER = """
from enum import IntEnum
from typing import NamedTuple
import numpy as np
from v3c_kernels import inline
SCALE = {scale}
TABLE = np.zeros(2000, np.int64)
TABLE[1000] = {entry}
class Kind(IntEnum):
    FIRST = {member}
class Pair(NamedTuple):
    {fields[0]}: np.ndarray
    {fields[1]}: np.ndarray
class Outer(NamedTuple):
    pair: Pair
    offset: int
@inline
def number():
    return {number}
"""
KERNELS = """
import numpy as np
import package.helper
from package.helper import TABLE, Kind, Outer, Pair, number
from v3c_kernels import inline, kernel
@kernel
def of_helper():
    return defined_later(1)
@inline
def defined_later(factor):
    return factor * number()
@kernel
def of_constant():
    return package.helper.SCALE
@kernel
def of_kernel():
    return of_constant()
@kernel
def of_table(index):
    return TABLE[index]
@kernel
def of_member():
    return Kind.FIRST.value
@kernel
def of_fields(outer):
    return outer.pair.a[0] + outer.offset
def main():
    outer = Outer(Pair(a=np.array([6]), b=np.array([7])), 0)
    print(of_helper(), of_kernel(), of_table(1000), of_member(), of_fields(outer))
"""
# Each makes our view of numba that of some later release. numba's own code keeps working.
NUMBAS = {
    "installed": "",
    "module gone": """
import sys, numba.core.ccallback
sys.modules["numba.core.caching"] = None
del numba.core.caching
""",
    "names gone": """
import numba.core.ccallback
del numba.core.caching.NullCache
del numba.core.cpu.CPUTargetOptions.__mro__[1].forceinline
""",
    "new parameter": """
cache, old = numba.core.caching.Cache, numba.core.caching.Cache._load_overload
cache._load_overload = lambda self, context, sig: old(self, sig, context)
cache.load_overload = lambda self, sig, c: c.refresh() or self._load_overload(c, sig)
""",
}


@pytest.fixture
def run(tmp_path):
    """Gives what the kernels return, whether one was compiled, and the number of notices."""
    (tmp_path / "package").mkdir()
    (tmp_path / "mine.py").write_text(KERNELS)

    def run(numba="installed", environment=(), **changes):
        values = {"number": 1, "scale": 2, "entry": 3, "member": 4, "fields": "ab"} | changes
        (tmp_path / "package/helper.py").write_text(HELPER.format(**values))
        program = f"""import numba, numba.core.event as event
{NUMBAS[numba]}
import mine
with event.install_recorder("numba:compile") as events:
    mine.main()
print(len(events.buffer))"""
        inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        done = subprocess.run(
            [sys.executable, "-B", "-c", program],
            cwd=tmp_path,
            env=inherited | dict(environment),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        answers, events = done.stdout.splitlines()
        return answers, events != "0", done.stderr.count("Notice: Compiling")

    return run


@pytest.mark.parametrize("numba", ["installed", "module gone"])
def test_the_cache_is_never_stale_and_never_fatal(run, numba, tmp_path):
    assert run(numba) == ("1 2 3 4 6", True, numba == "installed")
    assert run(numba) == ("1 2 3 4 6", False, 0)
    changes = {"number": 5, "scale": 6, "entry": 7, "member": 8, "fields": "ba"}
    assert run(numba, **changes)[0] == "5 6 7 8 6"
    for index in tmp_path.glob("__pycache__/*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert run(numba, **changes)[:2] == ("5 6 7 8 6", True)
    for code in tmp_path.glob("__pycache__/*.nbc"):  # Still a pickle, of other machine code.
        data = code.read_bytes()
        start = data.index(b"\x7fELF" if sys.platform == "linux" else b"object") + 64
        code.write_bytes(data[:start] + bytes(512) + data[start + 512 :])
    assert run(numba, **changes)[:2] == ("5 6 7 8 6", True)
    assert run(numba, **changes)[:2] == ("5 6 7 8 6", False)


@pytest.mark.parametrize("numba", ["names gone", "new parameter"])
def test_a_changed_numba_still_caches(run, numba):
    assert [run(numba)[:2] for _ in range(2)] == [("1 2 3 4 6", True), ("1 2 3 4 6", False)]


@pytest.mark.skipif(os.name == "nt", reason="numba finds its folder without HOME there")
def test_no_writable_install_or_home(run, tmp_path):
    """A file where a folder should be stops even the superuser from writing there."""
    (blocked := tmp_path / "__pycache__").touch()
    places = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    assert run(environment=places | {"PYTHONWARNINGS": "error"}) == ("1 2 3 4 6", True, 0)
    assert run(environment=places) == ("1 2 3 4 6", False, 0)
    assert run("module gone", places)[:2] == ("1 2 3 4 6", True)
