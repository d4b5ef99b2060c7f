"""Verifies the streams in folders and ZIP packages, with the logs and checksums beside them."""

from __future__ import annotations

import hashlib
import lzma
import os
import shutil
import tempfile
import threading
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple, cast

from v3c import InputError, UsageError
from v3c.stream import container_of, read
from v3c.support.files import decode_text, read_text
from v3c.support.machine import core_count
from v3c_conformance.checksum_file import parse_checksums
from v3c_conformance.formats import Result
from v3c_conformance.report import Report
from v3c_conformance.rules.log import CHECKSUM, CHECKSUM_UNREAD
from v3c_conformance.rules.syntax import NOT_V3C
from v3c_conformance.tmc2_logs.logs import split_name
from v3c_conformance.verifier import Verification

STREAM_SUFFIXES = (".bit", ".bin", ".v3c", ".miv", ".vpcc", ".vmesh")

_LOG_FOLDER = "logs"  # TMC2's logs may lie there, as well as beside their stream.

MAX_TEXT_BYTES = 1 << 28
# Coded video hardly shrinks, so a large member that shrinks this much is a ZIP bomb.
MAX_ZIP_RATIO, _HARMLESS_BYTES = 100, 1 << 26

_MD5 = partial(hashlib.md5, usedforsecurity=False)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


class Options(NamedTuple):
    video: bool = True
    strict: bool = False
    ignore: tuple[str, ...] = ()
    threads: int = 0
    expect: str | None = None
    """Replaces the log beside the stream."""
    dialect: str | None = None


@dataclass(frozen=True)
class Case:
    """A stream and its companions: paths, or names of members if there is an `archive`."""

    stream: str
    log: str | None = None
    checksums: tuple[str, ...] = ()
    archive: str | None = None
    tmc2_logs: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        if self.stream == "-" and not self.archive:
            return "standard input"
        return f"{self.archive}/{self.stream}".rstrip("/") if self.archive else self.stream

    @property
    def log_name(self) -> str:
        """A file name for its log, without any folder."""
        return f"{os.path.splitext(_base_name(self.stream))[0].replace(':', '_')}.dec"

    @property
    def files(self) -> list[str]:
        """Those that verifying it reads."""
        if self.archive:
            return [self.archive]
        return [self.stream, *filter(None, [self.log]), *self.checksums, *self.tmc2_logs]


def find_cases(path: str) -> list[Case]:
    """Those of a stream, a ZIP package, or a folder with its subfolders."""
    if os.path.isdir(path):
        cases, segments = [], set[str]()
        for folder, subfolders, names in os.walk(path):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            files = [os.path.join(folder, name) for name in sorted(names)]
            cases += _cases(
                files + _files_in(os.path.join(folder, _LOG_FOLDER), ".txt"),
                _streams(files) + _containers(files, segments),
            )
            cases += (c for f in files if _suffix(f) == ".zip" for c in _archive_cases(f))
    elif os.path.isfile(path) and (_suffix(path) == ".zip" or _starts_like_zip(path)):
        cases = _archive_cases(path)
    else:
        return _cases(_files_beside(path), [path])
    if not cases:
        raise UsageError(
            f"{path} holds no file whose name ends in {', '.join(STREAM_SUFFIXES)}, nor V3C tracks"
        )
    return cases


def log_files(case: Case, report: Report, path: str) -> dict[str, str]:
    """The text for each file, when the log is asked for at `path`.

    V-PCC has six. They take the place of `NAME.dec`, or go into `path` as a folder.
    """
    logs = report.point_cloud_logs
    if not logs:
        return {path: report.log}
    if path == "-":
        return {path: "".join(logs.values())}
    if named := split_name(_base_name(path)):
        return {path: logs[named[1]]}
    stem = os.path.splitext(path if _suffix(path) else os.path.join(path, case.log_name))[0]
    return {f"{stem}_{kind}.txt": text for kind, text in logs.items()}


def verify_case(case: Case, options: Options, tick: Callable[[], None] = lambda: None) -> Report:
    """`tick` is called for each frame."""
    run = Verification(
        options.video, options.strict, options.ignore, options.threads, options.dialect
    )
    with ExitStack() as stack:
        try:
            open_file = stack.enter_context(_opener(case.archive))

            def text(name: str) -> str:
                with open_file(name) as file:
                    return decode_text(file.read(MAX_TEXT_BYTES), _base_name(name))

            if (expect := options.expect) is not None:
                run.expect(lambda: read_text(expect), _base_name(expect))
            elif options.video:
                for log in filter(None, (case.log, *case.tmc2_logs)):
                    run.expect(partial(text, log), _base_name(log))
            for checksums in case.checksums:
                _check_md5(run, case, checksums, open_file)
            source = case.stream
            if case.archive:
                # Under a name of our own: a member's name never becomes a path.
                source = os.path.join(stack.enter_context(tempfile.TemporaryDirectory()), "stream")
                with open_file(case.stream) as member, open(source, "wb") as copy:
                    shutil.copyfileobj(member, copy)
        except _ZIP_ERRORS as error:
            message = f"it cannot be read from the ZIP file: {error}"
            run.recorder.at(None).require(NOT_V3C, False, message=message)
            return run.report(case.name)
        return run.run(source, case.name, lambda *_: tick())


def verify_cases(
    cases: list[Case], options: Options, jobs: int | None
) -> Generator[Result, None, None]:
    """Several at once, with the results in order. Closing the generator stops them."""
    cores = jobs or core_count()
    workers = 1 if any(case.stream == "-" for case in cases) else min(cores, len(cases))
    options = options._replace(threads=0 if workers == 1 and not jobs else cores // workers)
    stop = threading.Event()

    def tick() -> None:
        if stop.is_set():
            raise KeyboardInterrupt

    if workers == 1:
        yield from (_result(case, options, tick) for case in cases)
        return
    from concurrent.futures import ThreadPoolExecutor

    # Threads suffice: long streams spend their time in FFmpeg and numpy, which release the lock.
    with ThreadPoolExecutor(workers) as pool:
        try:
            yield from pool.map(lambda case: _result(case, options, tick), cases)
        finally:
            stop.set()


def _result(case: Case, options: Options, tick: Callable[[], None]) -> Result:
    try:
        return Result(case.name, verify_case(case, options, tick), dump_target=case.stream)
    except OSError as error:
        return Result(case.name, None, f"{error.filename or case.name}: {error.strerror or error}")
    except InputError as error:
        return Result(case.name, None, str(error))


def _base_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name


def _suffix(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _stem(path: str) -> str:
    return os.path.splitext(path)[0].lower()


def _starts_like_zip(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _streams(files: Iterable[str]) -> list[str]:
    """Hidden files, such as the `._` ones that macOS adds, are not streams."""
    return [f for f in files if _suffix(f) in STREAM_SUFFIXES and _base_name(f)[0] != "."]


def _containers(files: list[str], segments: set[str]) -> list[str]:
    """Those with V3C tracks, but for the files of an MPD, which are added to `segments`."""
    found = []
    for file in (f for suffix in (".mpd", ".mp4") for f in files if _suffix(f) == suffix):
        if _base_name(file)[0] == "." or os.path.realpath(file) in segments:
            continue
        try:
            if container := container_of(stream := read(file)):
                segments.update(os.path.realpath(p.name) for m in container.movies for p in m.parts)
            next(iter(stream))
        except (OSError, InputError) as error:
            if "not a V3C stream" in str(error):
                continue
        found.append(file)
    return found


def _files_beside(path: str) -> list[str]:
    folder = os.path.dirname(path)
    if path == "-" or not Path(path).is_file():
        return []
    return _files_in(folder) + _files_in(os.path.join(folder, _LOG_FOLDER), ".txt")


def _files_in(folder: str, suffix: str = "") -> list[str]:
    try:
        names = sorted(os.listdir(folder or "."))
    except OSError:
        return []
    return [os.path.join(folder, name) for name in names if name.lower().endswith(suffix)]


def _cases(files: list[str], streams: list[str], archive: str | None = None) -> list[Case]:
    """`NAME.dec` or `NAME.bit.dec` is a stream's log. An `.md5` file is for the stream of its
    name, or else for all in its folder."""
    logs = {_stem(f): f for f in files if _suffix(f) == ".dec"}
    owners = {name for f in _streams(files) + streams for name in (_stem(f), f.lower())}
    tmc2_logs: dict[str, dict[str, str]] = defaultdict(dict)
    for file in files:
        if named := split_name(_base_name(file)):
            folder = os.path.dirname(file)
            above, own = os.path.split(folder)
            for place in (folder, above) if own == _LOG_FOLDER else (folder,):
                tmc2_logs[os.path.join(place, named[0]).lower()].setdefault(named[1], file)
    checksums = defaultdict(list)
    for file in (f for f in files if _suffix(f) == ".md5" and _base_name(f)[0] != "."):
        owner = next((n for n in (_stem(file), _stem(_stem(file))) if n in owners), None)
        checksums[owner or os.path.dirname(file) + "/"].append(file)
    cases = []
    for stream in streams:
        stem, name = _stem(stream), stream.lower()
        names = dict.fromkeys([stem, name, os.path.dirname(stream) + "/"])
        sums = tuple(file for owner in names for file in checksums.get(owner, ()))
        log = logs.get(stem) or logs.get(name)
        cases.append(Case(stream, log, sums, archive, tuple(tmc2_logs[stem].values())))
    return cases


def _archive_cases(path: str) -> list[Case]:
    try:
        with zipfile.ZipFile(path) as archive:
            files = sorted(
                {member.filename for member in archive.infolist() if not member.is_dir()}
            )
    except _ZIP_ERRORS:
        return [Case("", archive=path)]  # Verifying it reports the cause.
    return _cases(files, _streams(files), path)


@contextmanager
def _opener(archive_path: str | None) -> Iterator[Callable[[str], IO[bytes]]]:
    if archive_path is None:
        yield lambda path: open(path, "rb")  # noqa: SIM115
        return
    with zipfile.ZipFile(archive_path) as archive:

        def open_member(name: str) -> IO[bytes]:
            member = archive.getinfo(name)
            if member.file_size > max(_HARMLESS_BYTES, MAX_ZIP_RATIO * member.compress_size):
                raise InputError(f"{name} unpacks to over {MAX_ZIP_RATIO} times its size")
            return archive.open(member)

        yield open_member


def _check_md5(
    run: Verification, case: Case, checksums: str, open_file: Callable[[str], IO[bytes]]
) -> None:
    place, own_name = run.recorder.at(None), _base_name(checksums)
    files = {_base_name(name).lower(): name for name in (case.stream, case.log) if name}
    is_own = _stem(own_name) in (*files, _stem(_base_name(case.stream)))

    def understood(holds: object, problem: str) -> bool:
        message = f"{own_name} was not understood: {problem}"
        return place.require(CHECKSUM_UNREAD, holds, message=message, topic=checksums)

    with open_file(checksums) as file:
        data = file.read(MAX_TEXT_BYTES)
    try:
        text = decode_text(data, checksums)
    except InputError:  # Names in it are the bytes that the file system has.
        text = "\n".join(map(os.fsdecode, data.splitlines()))
    entries = list(parse_checksums(text, files))
    namesake = files.get(_stem(own_name), case.stream) if is_own else None
    targets = [(files.get(entry.name) if entry.name else namesake, entry) for entry in entries]
    if understood(entries, "it has no MD5 of 32 hexadecimal digits"):
        is_for_others = not is_own and all(entry.name for entry in entries)
        is_used = any(target for target, _ in targets)
        understood(is_used or is_for_others, f"no line is for {' or '.join(files)}")
    for target, (line, _, expected) in targets:
        if target and understood(expected, f"line {line} names {_base_name(target)}, but no MD5"):
            with open_file(target) as file:
                found = hashlib.file_digest(cast(Any, file), _MD5).hexdigest()
            message = f"the MD5 of {_base_name(target)} is not the one in {own_name}"
            place.require(
                CHECKSUM, found == expected, expected, found=found, message=message, topic=target
            )
