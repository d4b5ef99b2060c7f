"""`v3c-edit`: changes to a stream that need no video coding."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import v3c
from v3c import edit
from v3c.components import Component
from v3c.edit.sei import payload_type, read_messages
from v3c.stream import StreamSource
from v3c.support.files import file_label, input_stem, read_text, refuse_overwrite, rereadable
from v3c_codec import Codec
from v3c_codec import edit as video_edit
from v3c_tools import RARE_COLLECTIONS, _cli

_EXAMPLES = {
    "set": [
        "in.bit 'unit[0].profile_tier_level.ptl_level_idc=105' -o out.bit",
        "in.bit vui_time_scale=25 -o out.bit",
    ],
    "insert-sei": ["in.bit viewport.json -o out.bit"],
    "remove-sei": ["in.bit viewing_space -o out.bit"],
    "extract": ["in.bit --video 0:texture -o texture.hevc", "in.bit -o parts"],
    "mux": [
        "parts/in_no_video.bit -o out.bit",
        "in.bit 0:texture=recoded.hevc -o out.bit",
    ],
    "select": ["in.bit --periods 2-3 -o out.bit", "in.bit --atlases 0,2 -o out.bit"],
    "concat": ["first.bit second.bit -o out.bit"],
    "fix": ["in.bit -o out.bit"],
    "package": ["in.bit -o out.mp4", "in.bit -o dash/out.mpd", "in.bit --player data"],
    "unpack": ["in.mp4 -o out.bit", "dash/in.mpd -o out.bit"],
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "v3c-edit",
        "Edit a V3C (MIV or V-PCC) stream. Units that an edit does not touch keep their bytes.",
        [f"v3c-edit {name} {examples[0]}" for name, examples in _EXAMPLES.items()],
    )
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def action(
        name: str, summary: str, command: Callable[..., edit.Document | None]
    ) -> argparse.ArgumentParser:
        sub = actions.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:" + "".join(f"\n  v3c-edit {name} {e}" for e in _EXAMPLES[name]),
            formatter_class=parser.formatter_class,
            allow_abbrev=False,
        )
        sub.set_defaults(command=command)
        sub.add_argument("stream", metavar="STREAM", help="- for standard input")
        sub.add_argument(
            "-o",
            "--output",
            required=name != "package",
            metavar="OUT",
            help="- for standard output",
        )
        sub.add_argument(
            "-q", "--quiet", action="store_true", default=argparse.SUPPRESS, help="only errors"
        )
        _cli.add_dialect_option(sub)
        if name not in ("extract", "package", "unpack"):
            sub.add_argument("--no-verify", action="store_true", help="do not check the result")
        return sub

    action("set", "give elements new values", _set).add_argument(
        "assignments",
        nargs="+",
        metavar="PATH=VALUE",
        help="a path as 'v3c-dump --paths' prints it; part of one, or one with *, stands for every "
        "element that it matches",
    )
    _add_insert_options(action("insert-sei", "insert SEI messages from JSON", _insert_sei))
    action("remove-sei", "remove SEI messages", _remove_sei).add_argument(
        "types",
        nargs="*",
        metavar="TYPE",
        help="a payload type's name or number, or a JSON file of messages (default: all)",
    )
    action("extract", "write video sub-bitstreams as Annex B", _extract).add_argument(
        "--video",
        metavar="ATLAS:NAME",
        help="such as 0:geometry or 1:texture (default: OUT is a folder, for every video and the "
        "stream without them)",
    )
    _add_mux_options(action("mux", "add videos to a stream, or replace its own", _mux))
    select = action("select", "keep some atlases, groups or intra periods", _select)
    for what, meaning in (
        ("atlases", "atlas IDs"),
        ("groups", "group IDs"),
        ("periods", "intra periods, counted from 0"),
    ):
        _add_numbers(select, f"--{what}", f"{meaning}, such as 0,2-3")
    action("concat", "join streams end to end", _concat).add_argument(
        "others", nargs="+", metavar="STREAM", help="those that follow, in order"
    )
    action("fix", "repair what has one right repair, and list the changes", _fix)
    _add_package_options(
        action("package", "put a stream into MP4 or DASH, by OUT's suffix", _package)
    )
    action("unpack", "give the sample stream of an MP4 file or a DASH manifest", _unpack)
    return _cli.run(parser, _edit, argv, RARE_COLLECTIONS)


def _add_package_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--player", metavar="DIR", help="write the local layout of 5G-MAG's V3C player"
    )
    parser.add_argument(
        "--frame-rate", type=float, metavar="FPS", help="default: the stream's, or 30"
    )


def _add_insert_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("messages", metavar="JSON", help="messages as a JSON dump has them")
    parser.add_argument(
        "--atlas",
        type=_cli.non_negative_int,
        metavar="ID",
        help="default: the common atlas, or else the first",
    )
    _add_numbers(parser, "--periods", "the intra periods to put them in (default: all)")
    parser.add_argument("--essential", action="store_true", help="use essential SEI NAL units")


def _add_mux_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "videos",
        nargs="*",
        metavar="VIDEO",
        help="ATLAS:NAME=FILE, a file named like NAME_tex_c00.hevc, or a folder of such files "
        "(default: those beside the stream and named after it)",
    )
    parser.add_argument(
        "--qp", type=_cli.non_negative_int, help="for .yuv files: the QP, as in miv-encode"
    )
    parser.add_argument(
        "--intra-period",
        type=_cli.positive_int,
        metavar="FRAMES",
        help="for .yuv files: the one that the stream was made with",
    )


def _add_numbers(parser: argparse.ArgumentParser, option: str, meaning: str) -> None:
    parser.add_argument(
        option, type=_cli.number_list, action="extend", default=[], metavar="LIST", help=meaning
    )


def _edit(args: argparse.Namespace) -> int:
    if args.output:
        refuse_overwrite(args.output, [args.stream])
    paths = [args.stream, *getattr(args, "others", ())]
    try:
        if args.command in (_package, _unpack):  # These hold no more than an intra period.
            args.command(args)
            return 0
        # They stay as they are, to tell what the edit has broken.
        sources = [rereadable(path) for path in paths]
        documents = [edit.Document(source, dialect=args.dialect) for source in sources]
        originals = {d.name: source for d, source in zip(documents, sources, strict=True)}
        if edited := args.command(args, *documents):
            _save(args, edited, originals)
    except v3c.BitstreamError as error:
        error.source = error.source or file_label(args.stream)
        raise
    return 0


def _set(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    parts = [assignment.partition("=") for assignment in args.assignments]
    for path, equals, value in parts:
        if not equals or not path.strip():
            raise v3c.UsageError(f"'{path}{equals}{value}' is not PATH=VALUE")
    edit.assign(document, [(path, value) for path, _, value in parts])
    return document


def _insert_sei(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    document.inputs.append(args.messages)
    edit.insert_sei(
        document,
        read_messages(read_text(args.messages, "a JSON file"), args.messages),
        atlas_id=args.atlas,
        periods=args.periods,
        essential=args.essential,
        source=args.messages,
    )
    return document


def _remove_sei(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    files = [name for name in args.types if name.lower().endswith(".json")]
    types = {payload_type(name) for name in args.types if name not in files}
    types |= {m.payload_type for name in files for m in read_messages(read_text(name), name)}
    document.inputs += files
    edit.remove_sei(document, types)
    return document


def _extract(args: argparse.Namespace, document: edit.Document) -> None:
    if args.video:
        video_edit.extract_video(document, args.video, args.output)
        return
    for path in video_edit.extract_all(document, args.output, input_stem(args.stream)):
        _cli.say(args, f"v3c-edit: wrote {path}")


def _mux(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    def code_raw(path: Path, component: Component, codec: Codec, periods: int) -> Iterable[bytes]:
        from miv.encoder.bitstream.raw_atlases import code_raw_atlas

        return code_raw_atlas(path, component, codec, periods, args.qp, args.intra_period)

    video_edit.mux(document, args.videos, code_raw=code_raw)
    return document


def _select(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    if not (args.periods or args.atlases or args.groups):
        raise v3c.UsageError("select needs --atlases, --groups or --periods")
    if args.periods:
        video_edit.select_periods(document, args.periods)
    if args.atlases or args.groups:
        edit.select_atlases(document, set(args.atlases), set(args.groups))
    return document


def _concat(args: argparse.Namespace, *documents: edit.Document) -> edit.Document:
    return video_edit.concatenate(documents)


def _fix(args: argparse.Namespace, document: edit.Document) -> edit.Document:
    args.changes = edit.fix(document)
    if not args.changes:
        document.notes.append("nothing was changed")
    return document


def _package(args: argparse.Namespace) -> None:
    if not (args.output or args.player):
        raise v3c.UsageError("package needs -o OUT.mp4, -o OUT.mpd or --player DIR")
    if args.output and Path(args.output).suffix and not _cli.is_container(args.output):
        raise v3c.UsageError(f"{args.output} must end in .mp4 or .mpd")
    source = rereadable(args.stream)
    options = {"frame_rate": args.frame_rate, "dialect": args.dialect}
    if args.player:
        video_edit.package_for_player(source, args.player, input_stem(args.stream), **options)
    if args.output:
        video_edit.package(source, args.output, **options)


def _unpack(args: argparse.Namespace) -> None:
    if _cli.is_container(args.output):
        raise v3c.UsageError(f"unpack writes a sample stream; for {args.output}, use package")
    v3c.write(args.output, v3c.read(args.stream, dialect=args.dialect))


def _save(
    args: argparse.Namespace, document: edit.Document, originals: Mapping[str, StreamSource]
) -> None:
    if _cli.is_container(args.output):
        refuse_overwrite(args.output, document.inputs)
        video_edit.package(document, args.output)
    else:
        document.write(args.output)
    for note in document.notes:
        _cli.say(args, f"v3c-edit: {note}")
    if not (args.no_verify or args.quiet):
        from v3c_conformance.edits import conformance_warning

        is_file = args.output != "-" and os.path.isfile(args.output)
        if warning := conformance_warning(args.output if is_file else document, originals):
            _cli.say(args, f"v3c-edit: warning: {warning}")
    for change in getattr(args, "changes", ()):
        if args.output == "-":
            _cli.say(args, change)
        else:
            print(change)
