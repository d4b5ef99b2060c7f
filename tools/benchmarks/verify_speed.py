"""v3c-verify on a long FullHD stream, beside bare PyAV decoding of its video.

python -m benchmarks.verify_speed [--periods 40] [--stream FILE]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import v3c
import v3c_codec
from benchmarks.processes import SHARED, Cost, run, run_ours
from v3c.components import Component

_RUNS = 3

# With FFmpeg's threads, and without touching a sample.
_BARE_PYAV = """
import sys, av
for path in sys.argv[1:]:
    with av.open(path, format="hevc") as container:
        container.streams.video[0].thread_type = "AUTO"
        for frame in container.decode(video=0):
            pass
"""


class Figures(NamedTuple):
    frames: int
    verify: Cost
    bare: Cost

    @property
    def ratio(self) -> float:
        return self.verify.wall_s / self.bare.wall_s


def measure(periods: int = 40, source: Path = SHARED / "baselines/FullHD.bit") -> Figures:
    """The best of three whole processes each, on an HEVC stream repeated `periods` times."""
    units = list(v3c.read(source)) * periods
    videos: dict[Component, bytearray] = defaultdict(bytearray)
    for unit in units:
        if isinstance(unit.payload, v3c.Payload):
            videos[Component.of(unit.header)] += v3c_codec.to_annex_b(unit.payload.nal_units())
    with tempfile.TemporaryDirectory() as folder:
        stream, log = Path(folder, "long.bit"), Path(folder, "out.dec")
        v3c.write(stream, units)
        files = [Path(folder, f"{index}.hevc") for index in range(len(videos))]
        for file, data in zip(files, videos.values(), strict=True):
            file.write_bytes(data)
        arguments = stream, "--log", log, "--ignore", "profile-second-edition"
        pairs = [
            (run_ours("verify", *arguments), run(sys.executable, "-c", _BARE_PYAV, *files))
            for _ in range(_RUNS)
        ]
        atlases = len({component.atlas_id for component in videos})
        frames = len(log.read_text().splitlines()) // atlases
    return Figures(frames, min(ours for ours, _ in pairs), min(bare for _, bare in pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--periods", type=int, default=40)
    parser.add_argument("--stream", type=Path, default=SHARED / "baselines/FullHD.bit")
    args = parser.parse_args()
    figures = measure(args.periods, args.stream)
    print("| Program | Frames | Wall (s) | CPU (s) | Peak (MB) |\n|---|---|---|---|---|")
    for name, (wall, cpu, peak) in (("v3c-verify", figures.verify), ("PyAV", figures.bare)):
        print(f"| {name} | {figures.frames} | {wall:.2f} | {cpu:.2f} | {peak:.0f} |")
    print(f"v3c-verify takes {figures.ratio:.2f} times as long; the target is at most 1.5.")


if __name__ == "__main__":
    main()
