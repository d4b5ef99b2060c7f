"""miv-experiment: encode, verify, render, measure and report, as a plan says."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from v3c import UsageError
from v3c.support.files import encode_text, input_stem
from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-experiment",
        "Run a rate-distortion experiment, and write results.json, results.csv and report.html.\n"
        "Finished jobs are kept in the output folder: run it again to resume, or after a change.",
        [
            "miv-experiment examples/plan.toml",
            "miv-experiment plan.toml -o results --jobs 8",
            "miv-experiment plan.toml -o /shared/results --scheduler tcp://head:8786",
        ],
    )
    add = parser.add_argument
    add(
        "plan", metavar="PLAN.toml", help="sequences, conditions and rates; see docs/experiments.md"
    )
    add("-o", "--output", metavar="DIR", help="(PLAN_results, in the current folder)")
    add("--format", choices=["text", "json", "csv"], default="text", help="what is printed (text)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("-j", "--jobs", **_cli.COUNT, help="local workers (one for each core)")
    where(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers see the same files"
    )
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    from miv_experiment.plan import read_plan
    from miv_experiment.results import PAGE
    from miv_experiment.running import need_extra, run_plan

    def show(finished: int, started: int, job: str) -> None:
        if sys.stderr.isatty():  # No bar: each job that ends may start others.
            _cli.say(args, f"[{finished}/{started}] {job}")

    need_extra()
    experiment = read_plan(args.plan)
    output = Path(args.output or f"{input_stem(args.plan, 'plan')}_results")
    if args.output == "-" or (output.exists() and not output.is_dir()):
        raise UsageError(f"{output} is not a folder; --format chooses what goes to standard output")
    log = partial(_cli.say, args)
    results = run_plan(
        experiment, output, jobs=args.jobs, scheduler=args.scheduler, progress=show, log=log
    )
    for failure in results.failures:
        print(f"miv-experiment: failed: {failure['job']}: {failure['cause']}", file=sys.stderr)
    log(f"The report is {output / PAGE}")
    sys.stdout.buffer.write(encode_text(results.text(args.format)))
    return _cli.EXIT_BAD_INPUT if results.failures else 0
