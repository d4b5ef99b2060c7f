"""miv-view: fly through a MIV stream, or around a point cloud, in the browser."""

from __future__ import annotations

import argparse
import contextlib
import threading
from collections.abc import Sequence

from v3c import UsageError
from v3c.support.files import output_file, refuse_overwrite
from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-view",
        "Show a MIV or V-PCC stream in the browser. It is served to this computer only, until\n"
        "Ctrl-C; with -o, it is written as one self-contained page instead.",
        [
            "miv-view sample.bit",
            "miv-view sample.bit --no-browser --port 8000",
            "miv-view sample.bit --frames 4 -o page.html",
        ],
    )
    add = parser.add_argument
    add("input", metavar="STREAM", help="MIV or V-PCC; - is standard input")
    add("-o", "--output", metavar="PAGE.html", help="write a page; - is standard output")
    _cli.add_frame_options(add)
    add("--port", type=_port, metavar="N", help="on 127.0.0.1 (any free one)")
    add("--no-browser", action="store_true", help="only print the address")
    _cli.add_jobs_option(add)
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    if args.output:
        if args.port is not None:
            raise UsageError("-o writes a page and serves nothing, so it takes no --port")
        refuse_overwrite(args.output, [args.input])

    import webbrowser

    from v3c_tools.web.source import Source
    from v3c_tools.web.viewer.atlases import AtlasScene
    from v3c_tools.web.viewer.clouds import CloudScene
    from v3c_tools.web.viewer.server import Server

    source = Source(args.input, args.dialect)
    kind = CloudScene if source.is_point_cloud() else AtlasScene
    scene = kind(source, args.start, args.frames, args.jobs)
    if args.output:
        with (
            _cli.progress(args, "Decoding", None),
            output_file(args.output, [args.input]) as file,
        ):
            file.writelines(scene.render(scene.blocks()))
        _cli.say(args, f"Wrote {'the page' if args.output == '-' else args.output}.")
        return 0
    with Server(scene, args.port or 0) as server, contextlib.suppress(KeyboardInterrupt):
        print(server.url, flush=True)
        _cli.say(args, f"Serving {source.label} at that address. Ctrl-C stops.")
        if not args.no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
    return 0


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"'{text}' is not a port from 0 to 65535")
    return int(text)
