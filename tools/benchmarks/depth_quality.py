"""Quality and size after `miv-depth` and `miv-encode --qp 27`, at cameras that neither has seen.

    python -m benchmarks.depth_quality SEQUENCE.json... [--from-scratch] [--leave-out NAME]

The judges are the cameras `x0`, `x1` and so on, or else the source view that is left out.
"""

from __future__ import annotations

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import miv
from benchmarks.encoder_tools import decibels, squared_error
from miv.depth import estimate_sequence
from miv.encoder import Settings, encode, make_plan
from miv.formats import Sequence, read_sequence
from miv.renderer import Renderer


def measure(sequence: Sequence, from_scratch: bool, left_out: str | None) -> tuple[float, int]:
    """Decibels and bytes of the first frame."""
    judges = [left_out] if left_out else [name for name in sequence.cameras if name[0] == "x"]
    sources = tuple(name for name in sequence.source_names if name != left_out)
    with tempfile.TemporaryDirectory() as folder:
        given = replace(sequence, source_names=sources, source_ids=())
        estimated = estimate_sequence(given, folder, frames=1, from_scratch=from_scratch)
        encode(make_plan(estimated, Settings(qp=27)), path := Path(folder, "scene.bit"))
        stream = path.read_bytes()
    renderer = Renderer(next(iter(miv.open(stream))))
    pictures = {name: renderer.render(sequence.camera(name)).texture for name in judges}
    return decibels(squared_error(sequence, n, 0, p) for n, p in pictures.items()), len(stream)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", type=read_sequence, nargs="+")
    parser.add_argument("--from-scratch", action="store_true")
    parser.add_argument("--leave-out", metavar="NAME")
    args = parser.parse_args()
    for sequence in args.sequences:
        quality, size = measure(sequence, args.from_scratch, args.leave_out)
        print(f"{sequence.name}: {quality:.2f} dB, {size / 1000:.1f} kB", flush=True)


if __name__ == "__main__":
    main()
