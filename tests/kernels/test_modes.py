"""Exact arithmetic, and the mode that checks bounds."""

import os
import subprocess
import sys

import numpy as np

from v3c_kernels import exact_inline, exact_kernel, kernel

LOADS = """
import numpy as np
from numpy.typing import NDArray
from v3c_kernels import kernel
from v3c_kernels.gathering import gather, gather_squares
from v3c_kernels.lanes import load_block, load_flat, load_one, spread, store_flat, total
from v3c_kernels.scratch import scratch
class Row:
    first: NDArray[np.float32]
    second: NDArray[np.float32]
new_row = scratch(Row, 8)
@kernel
def load(way, plane, index):
    if way == 0:
        return plane[0, index]
    if way == 1:
        return load_one(plane, index)
    if way == 2:
        return total(load_flat(plane, index))
    if way == 5:
        return total(gather(plane, index, np.arange(16, dtype=np.int32), 0))
    if way == 6:
        return total(gather_squares(plane.view(np.uint16), index, np.zeros(16, np.int32), 0)[0])
    if way == 7:
        store_flat(plane, index, spread(np.float32(1)))
        return 0
    return total(load_block(plane, index)) if way == 3 else new_row().first[index]
plane = np.ones((24, 8), np.float32)[8:16]  # Its surroundings are safe to read.
ways = [(7, 8), (63, 64, -1), (48, 49, -1), (36, 37, 40, -8), (7, 8)]
for way, indices in enumerate([*ways, (48, 49, -1), (76, 77), (48, 49)]):
    for index in indices:
        try:
            load(way, plane, index)
            print(end=".")
        except IndexError:
            print(end="!")
"""


def test_every_way_of_loading_is_checked_on_request_and_only_then(tmp_path):
    (tmp_path / "loads.py").write_text(LOADS)

    def run(checked):
        settings = {"NUMBA_BOUNDSCHECK": checked, "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-W", "ignore", tmp_path / "loads.py"]
        return subprocess.check_output(command, env=os.environ | settings, text=True)

    assert [run(checked) for checked in "010"] == ["." * 21, ".!.!!.!!.!!!.!.!!.!.!", "." * 21]


@exact_inline
def absorb(small, large):
    return (small + large) - large


def test_exact_code_rounds_each_step_whoever_calls_it():
    def steps(small, large):
        return (small + large) - large, absorb(small, large)

    small, large = np.float32(1), np.float32(1e9)
    assert kernel(steps)(small, large) == (1, 0)
    assert exact_kernel(steps)(small, large) == (0, 0)
