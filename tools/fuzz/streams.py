"""An atheris target for the parser, the dumps, the writer and the rules.

    pip install ".[fuzz]"
    v3c-testgen -o seeds
    mkdir found
    python tools/fuzz/streams.py found seeds -max_len=4096 -timeout=10 -max_total_time=1200

Give it a file in place of the folders to replay one input.
"""

from __future__ import annotations

import sys
import warnings
import zlib


def check(data: bytes) -> None:
    """Raises if anything but the toolkit's own error comes out, or if bytes are not kept."""
    import v3c
    from v3c._dump import bitrate, hls, json_format, text, xml_format
    from v3c._dump.loading import build
    from v3c._dump.walk import DumpWalk
    from v3c_conformance import formats, verify
    from v3c_tools import summary

    choice = zlib.crc32(data) % 8  # Each input takes one of the slower paths, always the same.
    with warnings.catch_warnings(action="ignore"):
        report = verify(data, video=choice < 2, threads=1)
    formats.as_text([formats.Result("stream", report)])
    dumped = ""
    try:
        walk = DumpWalk(v3c.read(data, keep_broken=True), bits=choice == 2, payloads=True)
        if choice == 7:
            "".join(summary.dump(walk, "text"))
        elif choice >= 2:
            dumped = "".join((text, hls, bitrate, json_format, xml_format)[choice - 2].dump(walk))
        units = list(v3c.read(data))
        for unit in units:  # Once parsed, a unit is written from its structure.
            _ = unit.payload, [nal_unit.rbsp for nal_unit in unit.nal_units]
    except v3c.Error:
        assert not report.conforms or choice in (3, 7), "a stream that cannot be read conforms"
        return
    assert v3c.to_bytes(units, v3c.read(data).header) == data, "it is not written back as it was"
    if choice in (5, 6):
        assert build(dumped, "dump", None) == data, "its dump does not build the same bytes"


def main() -> None:
    import atheris

    with atheris.instrument_imports(include=["v3c", "v3c_conformance", "v3c_tools", "miv"]):
        check(b"")
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
