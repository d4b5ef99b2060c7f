"""The conventions that all commands share: options, messages, progress and exit codes."""

from __future__ import annotations

import argparse
import errno
import gc
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from v3c import Error, UsageError, __version__
from v3c.support.progress import Notice
from v3c.syntax import dialects
from v3c_tools import EXIT_INTERRUPTED, USUAL_COLLECTIONS

EXIT_BAD_INPUT = 1
EXIT_USAGE = 2

_LONGEST_SIDE, _LARGEST_COUNT = 1 << 16, (1 << 31) - 1
_SHELLS = ("bash", "zsh", "tcsh")
_OUTPUT_OPTIONS = ("output", "folder", "log", "depth_output", "error_picture")
_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_IS_WINDOWS = sys.platform == "win32"

_T = TypeVar("_T")


def make_parser(name: str, description: str, examples: Sequence[str]) -> argparse.ArgumentParser:
    """A parser with `--version`, `--quiet`, and examples under its help."""
    parser = argparse.ArgumentParser(
        prog=name,
        description=description,
        epilog="examples:\n" + "\n".join(f"  {example}" for example in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation would stop working when an option is added.
    )
    parser.add_argument("--version", action="version", version=f"{name} {__version__}")
    parser.add_argument("-q", "--quiet", action="store_true", help="print only data and errors")
    meaning = "print a script that completes the options in bash, zsh or tcsh"
    parser.add_argument(
        "--completion", action=_Completion, choices=_SHELLS, metavar="SHELL", help=meaning
    )
    return parser


class _Completion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, _: object, shell: object, *__: Any) -> None:
        import shtab

        print(shtab.complete(parser, str(shell)))
        parser.exit()


def add_dialect_option(parser: argparse.ArgumentParser) -> None:
    """For each command that reads a stream."""

    def dialect(text: str) -> str:
        try:
            dialects.dialects_of(text)
        except UsageError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return text

    meaning = f"the release whose syntax the stream has: {dialects.CHOICES} (detected)"
    parser.add_argument("--dialect", type=dialect, metavar="RELEASE", help=meaning)


def add_frame_options(add: Callable[..., object], frames: str = "number of frames (all)") -> None:
    add("--start", **INDEX, default=0, help="first frame (0)")
    add("--frames", **COUNT, help=frames)


def add_jobs_option(add: Callable[..., object]) -> None:
    add("-j", "--jobs", **COUNT, help="threads (all cores)")


def is_container(path: str) -> bool:
    return path.lower().endswith((".mp4", ".mpd"))


def warn_if_container(output: str | None) -> None:
    """For a command that writes only sample streams."""
    if output and is_container(output):
        warnings.warn(
            f"{output} gets a sample stream, despite its suffix; 'v3c-edit package' writes MP4 "
            "and DASH",
            stacklevel=1,
        )


def positive_int(text: str) -> int:
    """An argparse type."""
    return _whole_number(text, 1)


def non_negative_int(text: str) -> int:
    """An argparse type."""
    return _whole_number(text, 0)


def _whole_number(text: str, lowest: int) -> int:
    if not text.strip().isdecimal() or int(text) < lowest:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of {lowest} or more")
    return int(text)


# For `add_argument`.
COUNT: dict[str, Any] = {"type": positive_int, "metavar": "N"}
INDEX: dict[str, Any] = {"type": non_negative_int, "metavar": "N"}


def number_list(text: str) -> list[int]:
    """An argparse type."""
    parts = [re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part) for part in text.split(",")]
    found = [range(int(m[1]), int(m[2] or m[1]) + 1) for m in parts if m]
    if len(found) < len(parts) or not all(found):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list such as 0,2-3")
    return [number for span in found for number in span]


def picture_size(text: str) -> tuple[int, int]:
    """An argparse type: width and height."""
    width, _, height = text.lower().replace("\N{MULTIPLICATION SIGN}", "x").partition("x")
    if not all(side.strip().isdecimal() for side in (width, height)):
        raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 1920x1080")
    if not all(1 <= int(side) <= _LONGEST_SIDE for side in (width, height)):
        raise argparse.ArgumentTypeError(f"'{text}': each side must be from 1 to {_LONGEST_SIDE}")
    return int(width), int(height)


def say(args: argparse.Namespace, message: str) -> None:
    """Tell the user something that is not data."""
    if not args.quiet:
        print(message, file=sys.stderr)


@contextmanager
def progress(
    args: argparse.Namespace, label: str, total: int | None
) -> Iterator[Callable[[], None]]:
    """A function to call after each step. It draws a bar on a terminal, and nothing in a pipe."""
    if args.quiet or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda: bar.advance(task)


@contextmanager
def share_progress(args: argparse.Namespace, label: str) -> Iterator[Callable[[float], None]]:
    """Like `progress`, for work that reports the share done."""
    with progress(args, label, 100) as step:
        shown = 0

        def show(share: float) -> None:
            nonlocal shown
            while shown < int(100 * share):
                shown += 1
                step()

        yield show


def from_options(kind: type[_T], args: argparse.Namespace, **others: object) -> _T:
    """A dataclass whose fields take the options of the same names, or else `others`."""
    values = vars(args) | others
    return kind(**{name: values[name] for name in vars(kind)["__dataclass_fields__"]})


@contextmanager
def until_reader_stops() -> Iterator[None]:
    """Leaves the block quietly at a broken pipe, which Windows calls an invalid argument."""
    try:
        yield
    except OSError as error:
        is_broken_on_windows = _IS_WINDOWS and error.errno == errno.EINVAL and not error.filename
        if not (isinstance(error, BrokenPipeError) or is_broken_on_windows):
            raise
        _discard_output()


def _discard_output() -> None:
    """Python flushes standard output again when it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run(
    parser: argparse.ArgumentParser,
    command: Callable[[argparse.Namespace], int],
    argv: Sequence[str] | None,
    collections: int = USUAL_COLLECTIONS,
) -> int:
    """Run a command, turning errors and `warnings.warn` into one-line messages.

    `RARE_COLLECTIONS` save up to a fifth, where it makes many objects and few cycles.
    """
    gc.set_threshold(collections)
    _prepare_standard_streams()
    args = parser.parse_args(argv)

    def fail(message: object, code: int) -> int:
        with suppress(OSError):  # After a hang-up there is no terminal.
            print(f"{parser.prog}: {message}", file=sys.stderr)
        return code

    try:
        with until_reader_stops(), warnings.catch_warnings(), _signals_as_interrupt():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = lambda message, category, *_, **__: say(
                args, str(message) if category is Notice else f"{parser.prog}: warning: {message}"
            )
            _check_options(args)
            code = command(args)
            sys.stdout.flush()
            return code
        return 0
    except KeyboardInterrupt:
        return fail("interrupted", EXIT_INTERRUPTED)
    except UsageError as error:
        return fail(error, EXIT_USAGE)
    except Error as error:
        return fail(error, EXIT_BAD_INPUT)
    except OSError as error:
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        place = f"{error.filename}: " if error.filename else ""
        return fail(f"{place}{error.strerror or error}", EXIT_USAGE)
    except MemoryError:
        return fail("out of memory", EXIT_BAD_INPUT)


def _prepare_standard_streams() -> None:
    """Escape what their encoding lacks, and drop what goes to one that was closed."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _check_options(args: argparse.Namespace) -> None:
    for name, value in vars(args).items():
        if type(value) is int and value > _LARGEST_COUNT and name != "seed":
            raise UsageError(
                f"--{name.replace('_', '-')} is too large; the limit is {_LARGEST_COUNT}"
            )
    values = (value for name, value in vars(args).items() if name not in _OUTPUT_OPTIONS)
    if sum(v.count("-") if isinstance(v, list) else v == "-" for v in values) > 1:
        raise UsageError("only one input can be standard input")


@contextmanager
def _signals_as_interrupt() -> Iterator[None]:
    """Let `kill` and a hang-up remove temporary files, as Ctrl-C does."""
    stopped = False

    def stop(number: int, _: object) -> None:
        nonlocal stopped
        # A hang-up comes from both the terminal and the shell; the second must not end the tidying.
        repeated, stopped = stopped, True
        if not repeated or number in (signal.SIGINT, signal.SIGTERM):
            raise KeyboardInterrupt

    def stop_again(unraisable: sys.UnraisableHookArgs) -> None:
        """Python drops an interrupt that lands in a finalizer or a callback from C."""
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGTERM]).start()
        elif not stopped:
            report_unraisable(unraisable)

    report_unraisable = sys.unraisablehook
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # Only it may set handlers.
            restore.callback(setattr, sys, "unraisablehook", report_unraisable)
            sys.unraisablehook = stop_again
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        try:
            yield
        except Exception:
            if stopped:  # An interrupted import of a C module raises an error of its own.
                raise KeyboardInterrupt from None
            raise
