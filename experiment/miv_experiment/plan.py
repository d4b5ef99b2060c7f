"""Plan files: which sequences are coded under which conditions."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from miv.encoder import Settings
from miv.encoder.settings import LIMITS, parse_quantity
from miv.formats import Sequence, read_pose_trace, read_sequence
from miv.formats.fields import Fields
from miv.formats.user_files import fold, read_toml
from miv.formats.view_names import matching_names
from miv.metrics import METRICS
from miv.metrics.averages import AVERAGES
from miv.metrics.quality import DEFAULT_METRICS
from miv.renderer.settings import INPAINTERS, SYNTHESIZERS, UPSCALERS, RenderSettings
from miv_experiment import presets, whole_views
from miv_experiment.presets import Rates
from v3c import InputError, UsageError
from v3c.support.files import StrPath, encode_text, file_label, input_stem
from v3c.support.suggest import did_you_mean
from v3c_codec.coders import htm

_VERSION = 1
_KINDS = ("miv", "view-anchor", "3dof-anchor", "6dof-anchor", "streams")
_SET_ELSEWHERE = {
    "qp": "rates",
    "bitrate": "rates",
    "start": "the sequence",
    "frames": "the sequence",
}
_VIDEO_SETTINGS = {
    *("preset", "coder_program", "coder_options"),
    *("intra_period", "geometry_qp", "bit_depth", "views"),
}
# The kinds that code whole views without V3C: their titles, and the settings that they take.
_PLAIN_VIDEO = {
    "3dof-anchor": ("the 3DoF+ anchor", {"coder", *_VIDEO_SETTINGS}),
    "6dof-anchor": ("the 6DoF anchor", _VIDEO_SETTINGS),
}
_KIND_SETTINGS: dict[str, Mapping[str, object]] = {
    "view-anchor": presets.VIEW_ANCHOR_SETTINGS,
    "6dof-anchor": presets.SIX_DOF_ANCHOR_SETTINGS,
}


@dataclass(frozen=True)
class Content:
    """A sequence, and what of it is coded and measured."""

    name: str
    sequence: Sequence
    frames: range
    synthesized_frames: frozenset[int]
    targets: tuple[str, ...]
    pose_traces: tuple[Path, ...]
    rates: Rates | None
    """None leaves them to each condition's kind."""


@dataclass(frozen=True)
class Curve:
    """One sequence under one condition."""

    content: Content
    condition: str
    kind: str
    settings: Settings
    render: RenderSettings
    rates: Rates
    streams: tuple[Path, ...]

    @property
    def label(self) -> str:
        return f"{self.content.name}, {self.condition}"

    @property
    def is_plain_video(self) -> bool:
        """Its coded views are decoded as they are, and never help to synthesize themselves."""
        return self.kind in _PLAIN_VIDEO

    def geometry_qp(self, point: int | None, qp: int) -> int:
        if self.settings.geometry_qp is None:
            if self.rates.geometry_qps and point is not None:
                return self.rates.geometry_qps[point]
            if formula := presets.GEOMETRY_QPS.get(self.kind):
                return formula(qp)
        return self.settings.geometry_qp_for(qp)


@dataclass(frozen=True)
class Experiment:
    title: str
    path: Path
    curves: tuple[Curve, ...]
    anchor: str
    metrics: tuple[str, ...]
    average: str
    limits: str
    trace_format: str

    @property
    def inputs(self) -> list[Path]:
        paths = {self.path}
        for curve in self.curves:
            paths.update(
                curve.streams, curve.content.pose_traces, curve.content.sequence.input_paths
            )
        return sorted(paths)


def read_plan(path: StrPath) -> Experiment:
    """Read a plan and the sequence files that it names. No video is opened."""
    root, folder = Fields(read_toml(path), file_label(path)), Path(path).absolute().parent
    if root.number("version", _VERSION) != _VERSION:
        raise root.error("version", f"is {root.text('version')}; this program reads {_VERSION}")
    title = root.text("title", encode_text(input_stem(path, "plan")).decode())
    limits = root.choice("limits", _same(LIMITS), "low")
    average = root.choice("average", _same(AVERAGES), "l2")
    trace_format = root.choice("trace_format", _same(["mp4", "y4m", "yuv"]), "mp4")
    listed = root.texts("metrics") if "metrics" in root else DEFAULT_METRICS
    chosen = {_pick(root, "metrics", name, METRICS) for name in listed}
    if not chosen:
        raise root.error("metrics", "is empty")
    rates = _rates(root)
    has_anchor = "anchor" in root
    sequences, conditions = _tables(root, "sequence"), _tables(root, "condition")
    root.refuse_unknown()

    contents = [_content(fields, folder, rates) for fields in sequences]
    _check_distinct(root, "sequence", [content.name for content in contents])
    by_condition = [_curves(fields, folder, contents, limits) for fields in conditions]
    names = [curves[0].condition for curves in by_condition]
    _check_distinct(root, "condition", names)
    return Experiment(
        title,
        Path(path).absolute(),
        tuple(curve for curves in zip(*by_condition, strict=True) for curve in curves),
        _pick(root, "anchor", root.text("anchor"), names) if has_anchor else names[0],
        tuple(metric for metric in METRICS if metric in chosen),
        average,
        limits,
        trace_format,
    )


def _same(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


def _pick(fields: Fields, key: str, name: str, known: Iterable[str]) -> str:
    choices = _same(known)
    return choices.get(name) or Fields({key: name}, fields.place).choice(key, choices)


def _pick_views(fields: Fields, key: str, known: Collection[str]) -> tuple[str, ...]:
    found = (matching_names(n, known) or [_pick(fields, key, n, known)] for n in fields.texts(key))
    return tuple(dict.fromkeys(name for names in found for name in names))


def _tables(root: Fields, key: str) -> list[Fields]:
    value = root.value(key)
    tables = value if isinstance(value, list) else [value]
    if not tables:
        raise root.error(key, "is empty")
    return [Fields(table, f"{root.place}: {key} {n}") for n, table in enumerate(tables, 1)]


def _check_distinct(fields: Fields, key: str, names: list[str]) -> None:
    folded = [fold(name) for name in names]  # They become file names, on any system.
    for name in names:
        if folded.count(fold(name)) > 1:
            raise fields.error(key, f"has the name '{name}' twice; each needs its own")


def _path(folder: Path, text: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(text.replace("\\", "/"))))


def _rates(parent: Fields) -> Rates | None:
    if "rates" not in parent:
        return None
    value = parent.value("rates")
    if isinstance(value, str):
        return parent.choice("rates", presets.RATES)
    fields = Fields(value, f"{parent.place}: rates")
    qps, geometry = (
        fields.integers(key, len(fields.items(key)), 0, 63) if key in fields else ()
        for key in ("qps", "geometry_qps")
    )
    texts = fields.texts("bitrates") if "bitrates" in fields else []
    fields.refuse_unknown()
    try:
        bitrates = sorted((parse_quantity("bitrate", text) for text in texts), reverse=True)
    except UsageError as error:
        raise InputError(f"{fields.place}: {error}") from None
    if bool(qps) == bool(bitrates):
        raise parent.error("rates", "needs either qps or bitrates")
    if geometry and len(geometry) != len(qps):
        raise fields.error("geometry_qps", "needs one value for each of qps")
    if len({*qps, *bitrates}) < len(qps) + len(bitrates):
        raise parent.error("rates", "lists a point twice")
    if bitrates and (bitrates[-1] < 1000 or len(bitrates) > 25):
        raise fields.error("bitrates", 'takes up to 25 values in bit/s, such as "5M" or "800k"')
    order = sorted(range(len(qps)), key=qps.__getitem__)
    return Rates(tuple(sorted(qps)), tuple(geometry[i] for i in order if geometry), tuple(bitrates))


def _content(fields: Fields, folder: Path, rates: Rates | None) -> Content:
    path = _path(folder, fields.text("path"))
    if not path.is_file():
        raise fields.error("path", f"names {path}, which is not a file")
    sequence = read_sequence(path)
    name = fields.text("name", sequence.name) or path.stem
    start = fields.integer("start", 0, sequence.frame_count - 1, 0)
    count = sequence.frame_count - start
    if fields.text("frames", "all").isalpha():
        count = fields.choice(
            "frames", {"all": count, "reduced": min(count, presets.REDUCED_FRAMES)}, "all"
        )
    else:
        count = fields.integer("frames", 1, count)
    frames = range(start, start + count)
    targets = sequence.source_names
    if "views" in fields:
        targets = _pick_views(fields, "views", sequence.cameras)
    if not targets:
        raise fields.error("views", "is empty")
    texts = fields.texts("pose_traces") if "pose_traces" in fields else []
    traces = tuple(_path(folder, text) for text in texts)
    _check_distinct(fields, "pose_traces", [trace.stem for trace in traces])
    for trace in traces:
        sequence.camera("viewport")
        read_pose_trace(trace)
    selection = _selection(fields, frames)
    content = Content(name, sequence, frames, selection, targets, traces, _rates(fields) or rates)
    fields.refuse_unknown()
    return content


def _selection(fields: Fields, frames: range) -> frozenset[int]:
    key, end = "synthesized_frames", presets.HEAD_AND_TAIL_FRAMES
    if isinstance(fields.value(key, "all"), str):
        choices = {"all": [*frames], "head-and-tail": [*frames[:end], *frames[-end:]]}
        return frozenset(fields.choice(key, choices, "all"))
    selection: set[int] = set()
    for item in fields.items(key):
        pair = Fields({key: item if isinstance(item, list) else [item, item]}, fields.place)
        first, last = pair.integers(key, 2, frames[0], frames[-1])
        if last < first:
            raise fields.error(key, f"has [{first}, {last}]; a range is [first, last]")
        selection.update(range(first, last + 1))
    if not selection:
        raise fields.error(key, "is empty")
    return frozenset(selection)


def _curves(fields: Fields, folder: Path, contents: list[Content], limits: str) -> list[Curve]:
    name = fields.text("name")
    if not name:
        raise fields.error("name", "is empty")
    kind = fields.choice("kind", _same(_KINDS), "streams" if "streams" in fields else "miv")
    for key in ("settings", "rates", "coded_views") if kind == "streams" else ("streams",):
        if key in fields:
            raise fields.error(key, f"does not go with a condition of the kind '{kind}'")
    settings, rates = _settings(fields, folder, kind, limits), _rates(fields)
    render = _render_settings(Fields(fields.value("render", {}), f"{fields.place}: render"))
    usual_rates = presets.RATES["6dof" if kind == "6dof-anchor" else "miv"]
    curves = []
    for content in contents:
        own = replace(settings, start=content.frames.start, frames=len(content.frames))
        if "coded_views" in fields:
            own = replace(
                own, views=_coded_views(_for(content, fields, "coded_views", contents), content)
            )
        if kind == "6dof-anchor":
            _check_layers(fields, content, own.views or content.sequence.source_names)
        streams = []
        if kind == "streams":
            streams = _for(content, fields, "streams", contents).texts("streams")
            if not streams:
                raise fields.error("streams", "is empty")
        paths = tuple(_path(folder, text.replace("{sequence}", content.name)) for text in streams)
        own_rates = rates or content.rates or usual_rates
        curves.append(Curve(content, name, kind, own, render, own_rates, paths))
    fields.refuse_unknown()
    return curves


def _check_layers(fields: Fields, content: Content, names: tuple[str, ...]) -> None:
    """Whether HTM can code these views as the layers of one stream."""
    place = f"{fields.place}: the 6DoF anchor of '{content.name}'"
    if len(names) > htm.MAX_VIEWS:
        raise InputError(
            f"{place} has {len(names)} views, and HTM codes at most {htm.MAX_VIEWS}; "
            "choose among them with coded_views"
        )
    sizes = {whole_views.coded_size(content.sequence.camera(name)): name for name in names}
    if len(sizes) > 1 or any(side % 2 for size in sizes for side in size):
        found = ", ".join(f"'{name}' is {w}x{h}" for (w, h), name in sizes.items())
        raise InputError(f"{place} needs views of one even size, and {found}")


def _for(content: Content, fields: Fields, key: str, contents: list[Content]) -> Fields:
    """A key whose value is one for all sequences, or a table by the sequence's name."""
    value = fields.value(key)
    if not isinstance(value, Mapping):
        return fields
    names = [other.name for other in contents]
    by_name = {_pick(fields, key, name, names): item for name, item in value.items()}
    if content.name not in by_name:
        raise fields.error(key, f"has nothing for the sequence '{content.name}'")
    return Fields({key: by_name[content.name]}, f"{fields.place}: {content.name}")


def _coded_views(fields: Fields, content: Content) -> tuple[str, ...]:
    key, sources = "coded_views", content.sequence.source_names
    if not isinstance(fields.value(key), str):
        names = _pick_views(fields, key, sources)
        if not names:
            raise fields.error(key, "is empty")
        return tuple(name for name in sources if name in names)
    places = fields.choice(key, {"all": tuple(range(len(sources))), **presets.VIEW_CLASSES})
    if max(places) >= len(sources):
        raise fields.error(key, f"needs {max(places) + 1} source cameras; there are {len(sources)}")
    return tuple(sources[place] for place in places)


def _settings(fields: Fields, folder: Path, kind: str, limits: str) -> Settings:
    place, table = f"{fields.place}: settings", fields.value("settings", {})
    if isinstance(table, str):
        path = _path(folder, table)
        place, table, folder = str(path), read_toml(path), path.parent
    if not isinstance(table, Mapping):
        raise fields.error("settings", "must be a table, or the name of a settings file")
    try:
        values = Settings.read_values(table)
        for name in values:
            if name in _SET_ELSEWHERE:
                raise UsageError(f"{name} is set under {_SET_ELSEWHERE[name]} in a plan")
            if kind in _PLAIN_VIDEO:
                title, known = _PLAIN_VIDEO[kind]
                if name not in known:
                    raise UsageError(f"{title} has no use for {name}{did_you_mean(name, known)}")
        if values.get("coder") == "none":
            raise UsageError("an experiment needs a video coder, and the coder is 'none'")
        if os.path.dirname(values.get("coder_program", "")):
            values["coder_program"] = str(_path(folder, values["coder_program"]))
        return Settings(**{"limits": limits, "jobs": 1, **_KIND_SETTINGS.get(kind, {}), **values})
    except UsageError as error:
        raise InputError(f"{place}: {error}") from None


def _render_settings(fields: Fields) -> RenderSettings:
    usual = RenderSettings()
    settings = RenderSettings(
        synthesizer=fields.choice("synthesizer", _same(SYNTHESIZERS), usual.synthesizer),
        inpainter=fields.choice("inpainter", _same(INPAINTERS), usual.inpainter),
        upscaler=fields.choice("upscaler", _same(UPSCALERS), usual.upscaler),
        fast=fields.flag("fast", usual.fast),
    )
    fields.refuse_unknown()
    return settings
