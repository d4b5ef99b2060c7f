"""Gathering against numpy's indexing, by windows where the processor has them and one by one."""

import mmap
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from v3c_kernels import gathering
from v3c_kernels.compiler import has_feature
from v3c_kernels.lanes import store_flat

WIDTH, HEIGHT, ORIGIN = 64, 32, 5
LAST = WIDTH * (HEIGHT - 3) - 4 - ORIGIN
RUN = np.arange(16)
PLACES = np.concatenate(
    [
        RUN + 7,
        RUN // 3,
        RUN * 2 + RUN // 15,  # The last is just too far for the first window.
        RUN + RUN // 5 * WIDTH,
        300 - RUN,
        LAST - RUN[::-1],
        np.random.default_rng(0).integers(0, LAST, 64),
    ],
    dtype=np.int32,
)


@pytest.fixture(scope="module", params=[True, False], ids=["by windows", "one by one"])
def gather_both(request):
    if request.param and not has_feature("avx512bw"):
        pytest.skip("the processor lacks AVX-512")

    @numba.njit
    def both(values, plane, places, found):
        for i in range(0, len(places), 16):
            store_flat(found[16], i, gathering._gather(values, ORIGIN, places, i))
            for k, block in enumerate(gathering._gather_squares(plane, ORIGIN, places, i)):
                store_flat(found[k], i, block)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gathering, "_PERMUTES", request.param)
        yield both


def before_a_guard(values):
    """A copy that ends where reading is forbidden, on a system that can forbid it."""
    size = -(-values.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = mmap.mmap(-1, size + mmap.PAGESIZE)
    copy = np.frombuffer(memory, values.dtype, values.size, size - values.nbytes)
    copy[:] = values.flat
    if os.name == "posix":
        import ctypes

        end = ctypes.c_void_p(copy.ctypes.data + copy.nbytes)
        assert ctypes.CDLL(None).mprotect(end, mmap.PAGESIZE, 0) == 0
    return copy.reshape(values.shape)


def test_each_lane_gets_its_own_samples_and_nothing_past_the_end_is_read(gather_both):
    random = np.random.default_rng(1)
    plane = before_a_guard(random.integers(0, 1 << 16, (HEIGHT, WIDTH), np.uint16))
    values = before_a_guard(random.random(ORIGIN + LAST + 1, np.float32))
    found = np.zeros((17, len(PLACES)), np.float32)
    gather_both(values, plane, PLACES, found)
    square = (np.arange(4)[:, None] * WIDTH + np.arange(4)).reshape(16, 1)
    assert np.array_equal(found[:16], plane.flat[ORIGIN + PLACES + square])
    assert np.array_equal(found[16], values[ORIGIN + PLACES])


def test_compiling_for_another_processor_leaves_out_what_it_lacks():
    program = "from v3c_kernels.compiler import has_feature as f; print(f('avx512bw'), f('avx2'))"
    other = os.environ | {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,-avx512bw"}
    assert subprocess.check_output([sys.executable, "-c", program], env=other).split() == [
        b"False",
        b"True",
    ]
