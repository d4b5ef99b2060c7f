"""What all compiled code shares: the decorators, the thread pool and the camera equations.

Importing this package imports numba. A kernel works on a band of rows, and Python spreads the
bands over threads:

    @kernel
    def _halve(first, last, source, target):
        for y in range(first, last):
            ...

    run_bands(_halve, height, source, target, jobs=jobs)

Each set of argument types compiles again, so pass C-contiguous arrays of fixed types. In kernels a
bare `0.5` is a float64 and halves the vector width: write `f32(0.5)`.
"""

from numpy import float32 as f32

from miv._kernels.compiler import i32, inline, kernel, silence_compiling, u32
from miv._kernels.projection import (
    load_camera,
    pack_camera,
    project,
    project_points,
    reproject,
    unproject,
    unproject_points,
)
from miv._kernels.threads import run_bands, run_each, thread_count

__all__ = [
    "f32",
    "i32",
    "inline",
    "kernel",
    "load_camera",
    "pack_camera",
    "project",
    "project_points",
    "reproject",
    "run_bands",
    "run_each",
    "silence_compiling",
    "thread_count",
    "u32",
    "unproject",
    "unproject_points",
]
