"""v3c-verify on one-bit changes, beside the reference decoder's verdicts.

python -m benchmarks.flips [--sample N]
"""

from __future__ import annotations

import argparse
import hashlib
import json
import random
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.processes import SHARED, ours

MEMORY_CAP, TIME_CAP_S = 2 << 30, 10

_OUTCOMES = {0: "exit 0", 1: "exit 1", 3: "exit 3"}


class Flip(NamedTuple):
    stream: str
    bit: int
    reference: str
    log_md5: str | None = None

    def data(self, shared: Path = SHARED) -> bytes:
        data = bytearray((shared / "corpus/miv" / self.stream).read_bytes())
        data[self.bit // 8] ^= 0x80 >> self.bit % 8
        return bytes(data)

    def has_log(self, log: bytes) -> bool:
        return hashlib.md5(log, usedforsecurity=False).hexdigest() == self.log_md5


def flips(sample: int | None = None, shared: Path = SHARED) -> list[Flip]:
    """All, or a seeded sample."""
    lines = (shared / "corpus/flips.jsonl").read_text().splitlines()
    every = [Flip(**json.loads(line)) for line in lines]
    return every if sample is None else random.Random(0).sample(every, sample)


def outcome(flip: Flip) -> tuple[str, str]:
    """Of a whole process under the caps, with the first rule that it refuses the stream by."""
    import resource  # Windows lacks it, and tests use the rest of this module.

    with tempfile.TemporaryDirectory() as folder:
        stream, log = Path(folder, "flipped.bit"), Path(folder, "out.dec")
        stream.write_bytes(flip.data())
        try:
            done = subprocess.run(
                [*ours("verify"), stream, "--log", log, "--format", "json"],
                capture_output=True,
                timeout=TIME_CAP_S,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
            )
        except subprocess.TimeoutExpired:
            return "hang", ""
        if done.stderr or done.returncode not in _OUTCOMES:
            return "crash", ""
        if done.returncode == 0 and flip.log_md5 and not flip.has_log(log.read_bytes()):
            return "another log", ""
    findings = json.loads(done.stdout)["streams"][0]["findings"]
    rules = (finding["rule"] for finding in findings if finding["severity"] != "warning")
    return _OUTCOMES[done.returncode], next(rules, "")


def measure(sample: int | None = None) -> Counter[tuple[str, str, str]]:
    """Counts by the reference's verdict, our outcome, and the rule."""
    return Counter((flip.reference, *outcome(flip)) for flip in flips(sample))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int)
    counts = measure(parser.parse_args().sample)
    columns = [*_OUTCOMES.values(), "another log", "crash", "hang"]
    print(f"| TmivDecoderLog | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for verdict in ("accepts", "rejects", "crashes"):
        row = (sum(n for key, n in counts.items() if key[:2] == (verdict, c)) for c in columns)
        print(f"| {verdict} | {' | '.join(map(str, row))} |")
    print("\n| Rule by which we alone refuse | Changes |\n|---|---|")
    for (verdict, _, rule), count in counts.most_common():
        if verdict == "accepts" and rule:
            print(f"| `{rule}` | {count} |")


if __name__ == "__main__":
    main()
