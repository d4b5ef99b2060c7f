"""One HTML page that needs no other file. It is built as a tree, so names stay text."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from lxml import html

from miv.metrics import label
from miv_experiment import plots, summary
from miv_experiment.picture_jobs import PICTURES
from miv_experiment.schedule import Record
from miv_experiment.summary import COMPONENTS, GROUPS, distinct, score_title

Element = html.HtmlElement
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_AVERAGES = {"l2": "in L2 space", "mean": "arithmetically", "min": "by their minimum"}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(document: Record, pictures: Mapping[tuple[str, str], Path]) -> bytes:
    sequences = distinct(document["curves"], "sequence")
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        _tag("title", document["title"]),
        _tag("style", (resources.files("miv_experiment") / "page.css").read_text("utf-8")),
    )
    body = _tag(
        "body",
        _tag("h1", document["title"]),
        _note(
            f"Anchor: {document['anchor']}. Views are averaged {_AVERAGES[document['average']]}. "
            f"Decoder limits: {document['limits']}. Toolkit {document['toolkit_version']}."
        ),
        _tag("nav", *(_tag("a", name, href=f"#s{n}") for n, name in enumerate(sequences))),
        *_box("failures", [f"{f['job']}: {f['cause']}" for f in document["failures"]]),
        *_box("warnings", document["warnings"]),
        *_deltas(document),
        *_time_ratios(document),
    )
    for number, name in enumerate(sequences):
        body.append(_tag("h2", name, id=f"s{number}"))
        body.extend(
            _sequence(document, [c for c in document["curves"] if c["sequence"] == name], pictures)
        )
    return html.tostring(
        _tag("html", head, body, lang="en"), doctype="<!doctype html>", encoding="utf-8"
    )


def _tag(tag: str, /, *content: Any, **attributes: str) -> Element:
    """`content` is text, or elements. `kind` is the class."""
    element = html.Element(tag)
    for key, value in attributes.items():
        element.set("class" if key == "kind" else key, _CONTROL_CHARACTERS.sub("\ufffd", value))
    for item in content:
        if isinstance(item, str):
            element.text = _CONTROL_CHARACTERS.sub("\ufffd", item)
        else:
            element.append(item)
    return element


def _note(text: str) -> Element:
    return _tag("p", text, kind="note")


def _box(kind: str, lines: list[str]) -> Iterator[Element]:
    if lines:
        items = _tag("ul", *(_tag("li", line) for line in lines))
        yield _tag("div", _tag("h3", kind.capitalize()), items, kind=kind)


def _table(header: Iterable[str], rows: Iterable[Iterable[str]], caption: str = "") -> Element:
    head = _tag("thead", _tag("tr", *(_tag("th", cell) for cell in header)))
    body = _tag("tbody", *(_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows))
    captions = [_tag("caption", caption)] if caption else []
    return _tag("div", _tag("table", *captions, head, body), kind="scroll")


def _image(data: bytes, kind: str, description: str) -> Element:
    return _tag(
        "img", src=f"data:image/{kind};base64,{base64.b64encode(data).decode()}", alt=description
    )


def _deltas(document: Record) -> Iterator[Element]:
    def tables(value: str) -> Iterator[Element]:
        for group in distinct(document["bd"], "views"):
            header, rows, notes = summary.bd_table(document, group, value)
            yield _table(header, rows, f"{group.capitalize()} views")
            yield from map(_note, notes)

    if document["bd"]:
        yield _tag("h2", f"BD-rate against {document['anchor']}")
        yield _note(
            "Below zero, the condition needs less rate than the anchor for the same quality. Coded "
            "views are those that the anchor codes whole. High and low are the four highest and "
            "the four lowest rates."
        )
        yield from tables("bd_rate")
        title = _tag("summary", "BD-PSNR: the change in quality at equal rate")
        yield _tag("details", title, *tables("bd_quality"))


def _time_ratios(document: Record) -> Iterator[Element]:
    header, rows = summary.time_table(document)
    if rows:
        yield _tag("h2", f"CPU time against {document['anchor']}")
        yield _note(
            "The anchor takes 100 %. Encoding and decoding are timed for each frame, and synthesis "
            "for each picture. Rate points and sequences are averaged geometrically."
        )
        yield _table(header, rows)


def _sequence(
    document: Record, curves: list[Record], pictures: Mapping[tuple[str, str], Path]
) -> Iterator[Element]:
    points = [(curve, point) for curve in curves for point in curve["points"]]
    if not points:
        yield _note("No rate point has a result.")
        return
    groups = [group for group in GROUPS if group in points[0][1]["quality"]]
    main = document["main_score"]

    def plot_row(score: str) -> Element:
        images = (
            _image(
                plots.rate_quality(curves, g, score), "svg+xml", f"{score_title(score)}, {g} views"
            )
            for g in groups
        )
        return _tag("div", *images, kind="row")

    def table(columns: Iterable[str], cells: Any, caption: str = "") -> Element:
        rows = ([curve["condition"], point["name"], *cells(point)] for curve, point in points)
        return _table(["Condition", "Point", *columns], rows, caption)

    yield _tag("h3", "Rate and quality")
    yield from map(plot_row, sorted(document["scores"], key=lambda score: score != main))
    rates = "QP", "Geometry QP", "Mbit/s"
    checks = "Picture size", "Msample/s", "Decoders", "Limits", "Stream"
    columns = *rates, *map(summary.score_heading, document["scores"]), *checks
    yield table(columns, lambda point: _point_cells(point, document["scores"]), "All views")

    yield _tag("h3", f"Quality of each view: {summary.score_heading(main)}")
    for group in groups[1:] or groups:
        yield table(
            points[0][1]["views"][group],
            lambda point, group=group: [f"{s[main]:.2f}" for s in point["views"][group].values()],
            f"{group.capitalize()} views",
        )
    for curve in curves:
        yield _note(
            f"{curve['condition']} codes whole: {', '.join(curve['coded_views']) or 'no view'}."
        )

    yield _tag("h3", "Bitrate of each component")
    yield _image(plots.components(curves), "svg+xml", "Each component's share of the bitrate")
    parts = [part for part in COMPONENTS if any(part in p["component_bitrates"] for _, p in points)]
    numbers = table(
        parts, lambda p: [f"{p['component_bitrates'].get(k, 0) / 1e3:,.1f}" for k in parts]
    )
    yield _tag("details", _tag("summary", "In kbit/s"), numbers)

    yield _tag("h3", "Run times (s)")
    yield _note(
        "The time of the jobs, added up. All points of a condition share their atlases. Rendering "
        "includes decoding."
    )
    stages = max((list(point["seconds"]) for _, point in points), key=len)
    yield table(
        stages, lambda p: [f"{p['seconds'][s]:.2f}" if s in p["seconds"] else "" for s in stages]
    )

    yield _tag("h3", "The worst view")
    for curve in curves:
        if curve["worst_view"]:
            yield from _worst_view(curve, pictures[curve["sequence"], curve["condition"]])


def _point_cells(point: Record, scores: list[str]) -> list[str]:
    limits, check = point["limits"], point["conformance"]
    return [
        *(str(point.get(key, "")) for key in ("qp", "geometry_qp")),
        f"{point['bitrate'] / 1e6:.3f}",
        *(f"{point['quality']['all'][score]:.2f}" for score in scores),
        f"{limits['luma_picture_size']:,}",
        f"{limits['luma_sample_rate'] / 1e6:,.1f}",
        str(limits["decoders"]),
        "exceeded" if limits["exceeded"] else "met",
        check["verdict"] if check else "",
    ]


def _worst_view(curve: Record, folder: Path) -> Iterator[Element]:
    worst = curve["worst_view"]
    yield _tag(
        "p",
        f"{curve['condition']} at {worst['point']}: {worst['view']}, frame {worst['frame']}, "
        f"{score_title(worst['score'])} {worst['value']:.2f} {label(worst['score'])[2]}",
    )
    captions = ("Ground truth", "Rendered", "Luma error, 8 times brighter")
    figures = (
        _tag(
            "figure",
            _image((folder / f"{name}.png").read_bytes(), "png", text),
            _tag("figcaption", text),
        )
        for name, text in zip(PICTURES, captions, strict=True)
    )
    yield _tag("div", *figures, kind="row")
