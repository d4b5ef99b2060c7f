"""Time IV-PSNR in miv-metrics, beside the authors' software (QMIV) if its path is given.

python -m benchmarks.iv_psnr [--qmiv PROGRAM] [--frames 1 17 64] [--jobs 2]
"""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.processes import ours

WIDTH, HEIGHT = 1920, 1080
RUNS = 3


def write_pair(folder: str, frames: int) -> list[str]:
    rng = np.random.default_rng(0)
    samples = WIDTH * HEIGHT * 3 // 2
    reference = np.arange(samples) % WIDTH // 3 + rng.integers(100, 200, samples)
    test = np.roll(reference, 1) + rng.integers(-8, 12, samples)
    paths = [str(Path(folder, f"{name}_{WIDTH}x{HEIGHT}_yuv420p10le.yuv")) for name in "ab"]
    for path, picture in zip(paths, (reference, test), strict=True):
        with open(path, "wb") as file:
            file.writelines([picture.astype("<u2").tobytes()] * frames)
    return paths


def best_run(command: list[str]) -> tuple[float, float, str]:
    """Wall time, CPU time and output of the quickest run, so without compiling."""
    runs = []
    for _ in range(RUNS):
        start, before = time.perf_counter(), sum(os.times()[2:4])
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        runs.append((time.perf_counter() - start, sum(os.times()[2:4]) - before, output))
    return min(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qmiv")
    parser.add_argument("--frames", type=int, nargs="+", default=[1, 17, 64])
    parser.add_argument("--jobs", default=str(os.cpu_count()))
    args = parser.parse_args()
    program = ours("metrics")
    print("| Program | Frames | Wall (s) | CPU (s) | IV-PSNR (dB) |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        a, b = write_pair(folder, max(args.frames))
        for count in map(str, args.frames):
            options = ["--metrics", "iv-psnr", "--format", "json", "--jobs", args.jobs]
            wall, cpu, text = best_run([*program, a, b, "--frames", count, *options])
            score = json.loads(text)["iv_psnr"]
            print(f"| miv-metrics | {count} | {wall:.2f} | {cpu:.2f} | {score:.4f} |")
            if args.qmiv:
                options = ["-ps", f"{WIDTH}x{HEIGHT}", "-pf", "yuv420p10le", "-ml", "IVPSNR"]
                wall, cpu, text = best_run(
                    [args.qmiv, "-i0", a, "-i1", b, "-nf", count, "-nth", args.jobs, *options]
                )
                score = float(re.findall(r"Average\s+IVPSNR\s+([\d.]+)", text)[0])
                print(f"| QMIV | {count} | {wall:.2f} | {cpu:.2f} | {score:.4f} |")


if __name__ == "__main__":
    main()
