"""Joins the source files of a page, and its data, into one HTML file.

Data never becomes markup: it travels as deflated blocks in base64, which the scripts unpack.
"""

from __future__ import annotations

import base64
import hashlib
import html
import json
import math
import posixpath
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from string import Template
from typing import Any

from miv import Camera

_ASSETS = Path(__file__).with_name("assets")
_RELATIVE_IMPORT = re.compile(r'(?<=from ")\.[^"]+(?=";)')

Block = tuple[str, bytes]
"""A name, and deflated bytes."""


def pack(content: object) -> bytes:
    """Bytes as they are and anything else as JSON, deflated."""
    if not isinstance(content, bytes):
        content = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    return zlib.compress(content, 4)


def data_url(media_type: str, data: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def finite(value: Any) -> Any:
    """With None for the numbers that JSON lacks, which a broken stream may hold."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def describe_camera(camera: Camera) -> dict[str, Any]:
    """As common/camera.js takes it."""
    described: dict[str, Any] = finite(
        {
            "name": camera.name,
            "width": camera.width,
            "height": camera.height,
            "projection": type(camera.projection).__name__.lower(),
            "lens": asdict(camera.projection),
            "position": camera.pose.position,
            "rotation": camera.pose.rotation,
        }
    )
    return described


def render(
    page: str, title: str, blocks: Iterable[Block], served: bool = False, uses: str = "common"
) -> Iterator[bytes]:
    """The page in `assets/<page>`. It may use the scripts, styles and markup of another.

    Only a served page may make requests, and only to its server.
    """
    folders = [_ASSETS / name for name in dict.fromkeys(("common", uses, page))]
    style = "".join(_read(path) for folder in folders for path in sorted(folder.glob("*.css")))
    parts = {path.stem: _read(path) for folder in folders for path in folder.glob("*.html")}
    modules = {
        name: data_url("text/javascript", _module(path, name).encode())
        for folder in folders
        for path in sorted(folder.iterdir())
        if path.suffix in (".js", ".glsl")
        for name in [f"{folder.name}/{path.name}"]
    }
    imports, start = json.dumps({"imports": modules}), f'import "{page}/main.js";'
    policy = (
        f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; "
        f"style-src {_digest(style)}; script-src data: {_digest(imports)} {_digest(start)}"
        + ("; connect-src 'self'" if served else "")
    )
    head, _, tail = (
        Template(parts["page"])
        .substitute(
            policy=policy,
            title=html.escape(title),
            icon=data_url("image/svg+xml", _read(_ASSETS / "common" / "icon.svg").encode()),
            style=f"<style>{style}</style>",
            body=Template(parts["body"]).substitute(parts),
            scripts=f'<script type="importmap">{imports}</script>\n'
            f'<script type="module">{start}</script>',
        )
        .rpartition("</body>")
    )
    yield head.encode(errors="replace")
    for name, data in blocks:
        opening = f'<script type="application/octet-stream" id="block-{name}">'
        yield opening.encode() + base64.b64encode(data) + b"</script>\n"
    yield f"</body>{tail}".encode()


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _module(path: Path, name: str) -> str:
    """A module in a data URL has no folder, so its imports go through the import map."""
    if path.suffix == ".glsl":
        return f"export default {json.dumps(_read(path))};"
    folder = posixpath.dirname(name)
    source = _RELATIVE_IMPORT.sub(lambda m: posixpath.normpath(f"{folder}/{m[0]}"), _read(path))
    return f"{source}//# sourceURL={name}"


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
