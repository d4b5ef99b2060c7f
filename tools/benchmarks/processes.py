"""What all benchmarks share: the test data, and the cost of a whole process."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

SHARED = Path(__file__).resolve().parents[3] / "shared"

# A child starts with the peak memory of its parent, so a small process stands between them.
_MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
process = subprocess.Popen(sys.argv[2:])
_, status, usage = os.wait4(process.pid, 0)
peak = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    """Of a whole process. The quicker of two compares as the lesser."""

    wall_s: float
    cpu_s: float
    peak_mb: float


def baseline(name: str) -> Any:
    return json.loads((SHARED / "baselines" / f"{name}.json").read_text())


def run(*command: object, exit_codes: tuple[int, ...] = (0,)) -> Cost:
    """Needs `os.wait4`, which Windows lacks."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder, "figures")
        words = [sys.executable, "-S", "-c", _MEASURE, str(figures), *map(str, command)]
        done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if done.returncode not in exit_codes or not figures.exists():
            raise RuntimeError(f"{command} failed: {done.stdout[-600:].decode(errors='replace')}")
        return Cost(*map(float, figures.read_text().split()))


def ours(module: str) -> list[str]:
    """The command line of one of our commands, by its module in `v3c_tools`."""
    return [sys.executable, "-c", f"from v3c_tools.{module} import main; raise SystemExit(main())"]


def run_ours(module: str, *arguments: object, exit_codes: tuple[int, ...] = (0,)) -> Cost:
    return run(*ours(module), *arguments, exit_codes=exit_codes)
