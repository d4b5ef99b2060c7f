"""The results of an experiment as one document, and as tables."""

from __future__ import annotations

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from miv.metrics import Delta, average_curves, bd_psnr, bd_rate, label
from miv.metrics.averages import Point
from miv_experiment import run_times
from miv_experiment.plan import Experiment
from miv_experiment.schedule import Outcome, Record
from miv_experiment.scoring import main_score
from v3c import __version__

VERSION = 1
GROUPS = ("all", "coded", "synthesized")
COMPONENTS = ("texture", "geometry", "occupancy", "packed", "metadata")
_SET_SIZE = 4
_SET_TITLES = {"all": "", "high": ", high", "low": ", low"}
_RATE_TOLERANCE = 0.15
_DELTAS = {"bd_rate": bd_rate, "bd_quality": bd_psnr}

_Curves = tuple[Record, Record]
"""The anchor's curve and the condition's, for one sequence."""
_Pair = list[list[Point]]
"""Their rates and qualities."""


def summarize(experiment: Experiment, outcome: Outcome) -> Record:
    """What goes into results.json."""
    scores = [main_score((metric,)) for metric in experiment.metrics]
    return {
        "version": VERSION,
        "toolkit_version": __version__,
        "title": experiment.title,
        "anchor": experiment.anchor,
        "average": experiment.average,
        "limits": experiment.limits,
        "scores": scores,
        "main_score": main_score(experiment.metrics),
        "curves": outcome.curves,
        "bd": list(_deltas(outcome.curves, experiment.anchor, scores)),
        "time_ratios": list(_time_ratios(outcome.curves, experiment.anchor)),
        "failures": outcome.failures,
        "warnings": sorted({*outcome.warnings, *_objections(outcome.curves, experiment.limits)}),
    }


def points_of(curve: Record, group: str, score: str) -> list[Point]:
    points = (point for point in curve["points"] if group in point["quality"])
    return sorted((point["bitrate"], point["quality"][group][score]) for point in points)


def distinct(records: list[Record], key: str) -> list[Any]:
    return list(dict.fromkeys(record[key] for record in records))


def score_title(score: str) -> str:
    metric, plane, _ = label(score)
    return f"{metric} {plane}" if score[-2] == "_" else metric


def score_heading(score: str) -> str:
    return f"{score_title(score)} ({label(score)[2]})"


def _objections(curves: list[Record], limits: str) -> Iterator[str]:
    for curve in curves:
        name = f"{curve['sequence']}, {curve['condition']}"
        for point in curve["points"]:
            for key in point["limits"]["exceeded"]:
                found = f"{key.replace('_', ' ')} ({point['limits'][key]:,.0f})"
                yield f"{name}: over the {limits} limits in {found}"
            target = point.get("target_bitrate")
            if target and abs(point["bitrate"] / target - 1) > _RATE_TOLERANCE:
                yield (
                    f"{name}, {point['name']}: {point['bitrate'] / 1e6:.3g} Mbit/s, not "
                    f"{target / 1e6:.3g}; no QP at least two from the others comes closer"
                )
            if (check := point["conformance"]) and check["verdict"] != "conforms":
                rules = ", ".join(check["broken_rules"])
                problem = f"breaks {rules}" if rules else "could not be checked in full"
                yield f"{name}: a stream {problem}; v3c-verify explains it"


def _point_sets(curves: list[Record]) -> tuple[str, ...]:
    many = any(len(curve["points"]) > _SET_SIZE for curve in curves)
    return ("high", "low") if many else ("all",)


def _comparisons(curves: list[Record], anchor: str) -> Iterator[tuple[Record, dict[str, _Curves]]]:
    """Each condition against the anchor. A `sequence` of None is the average over all."""
    by_name = {(curve["sequence"], curve["condition"]): curve for curve in curves}
    sequences = distinct(curves, "sequence")
    for condition in (name for name in distinct(curves, "condition") if name != anchor):
        for sequence in [*sequences, None] if len(sequences) > 1 else sequences:
            pairs = {
                name: (by_name[name, anchor], by_name[name, condition])
                for name in sequences
                if sequence in (name, None)
            }
            yield {"sequence": sequence, "condition": condition}, pairs


def _time_ratios(curves: list[Record], anchor: str) -> Iterator[Record]:
    def times(curve: Record, point_set: str) -> list[dict[str, float]]:
        points = sorted(curve["points"], key=lambda p: p["bitrate"], reverse=point_set == "high")
        return [point["cpu_seconds_per_frame"] for point in points[:_SET_SIZE]]

    for names, compared in _comparisons(curves, anchor):
        for point_set in _point_sets(curves):
            pairs = [(times(a, point_set), times(b, point_set)) for a, b in compared.values()]
            yield {**names, "points": point_set, **run_times.ratios(pairs)}


def _deltas(curves: list[Record], anchor: str, scores: list[str]) -> Iterator[Record]:
    points = [point for curve in curves for point in curve["points"]]
    groups = [group for group in GROUPS if any(group in point["quality"] for point in points)]
    choices = [(g, s, p) for g in groups for s in scores for p in _point_sets(curves)]
    for names, compared in _comparisons(curves, anchor):
        for group, score, point_set in choices:
            pairs = {n: [points_of(c, group, score) for c in both] for n, both in compared.items()}
            entry: Record = {**names, "views": group, "score": score, "points": point_set}
            for key in _DELTAS:
                if names["sequence"] is None:
                    delta, entry[f"{key}_sequences"] = _average(key, pairs, point_set)
                else:
                    delta = _compare(key, [pairs[names["sequence"]]], point_set)
                entry |= {key: delta.value, f"{key}_note": delta.note}
            yield entry


def _average(key: str, pairs: dict[str, _Pair], points: str) -> tuple[Delta, list[str]]:
    """Over the sequences that have a value of their own, which are listed."""
    covered = [name for name in pairs if _compare(key, [pairs[name]], points).value is not None]
    if not covered:
        return Delta(None, "", "no sequence has a value"), []
    delta = _compare(key, [pairs[name] for name in covered], points)
    if left_out := [name for name in pairs if name not in covered]:
        note = f"it covers only {', '.join(covered)}; there is no value for {', '.join(left_out)}"
        delta = replace(delta, note="; ".join(filter(None, (note, delta.note))))
    return delta, covered


def _compare(key: str, pairs: list[_Pair], points: str) -> Delta:
    anchor, test = zip(*pairs, strict=True)
    reason = ""
    if not all(anchor + test):
        reason = "a curve has no results for these views"
    elif any(len({len(curve) for curve in curves}) > 1 for curves in (anchor, test)):
        reason = "the sequences have different numbers of points"
    elif points != "all" and min(map(len, anchor + test)) < _SET_SIZE:
        reason = f"a curve has fewer than {_SET_SIZE} points"
    if reason:
        return Delta(None, "", reason)
    pair = average_curves(anchor), average_curves(test)
    with warnings.catch_warnings(action="ignore"):  # The notes say the same.
        return _DELTAS[key](*pair, points)


def csv_text(document: Record) -> str:
    """A row for each rate point and group of views."""
    rows = []
    for curve in document["curves"]:
        for point in curve["points"]:
            rates, limits = point["component_bitrates"], point["limits"]
            shared = {
                "qp": point.get("qp"),
                "geometry_qp": point.get("geometry_qp"),
                "bytes": point["bytes"],
                "bitrate_bps": point["bitrate"],
                **{f"{part}_bps": rates.get(part, 0) for part in COMPONENTS},
                **{key: value for key, value in limits.items() if key != "exceeded"},
                "within_limits": "no" if limits["exceeded"] else "yes",
                "conformance": point["conformance"] and point["conformance"]["verdict"],
            }
            for group, scores in point["quality"].items():
                names = {key: curve[key] for key in ("sequence", "condition")}
                quality = {f"{key}_{label(key)[2].lower()}": value for key, value in scores.items()}
                rows.append({**names, "point": point["name"], "views": group, **quality, **shared})
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0] if rows else ["sequence", "condition", "point", "views"])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # A spreadsheet would run it as a formula.
    return round(value, 4) if isinstance(value, float) else value


def bd_table(
    document: Record, group: str, value: str
) -> tuple[list[str], list[list[str]], list[str]]:
    """The header, rows and numbered notes for `bd_rate` or `bd_quality` of one group of views."""
    entries = [entry for entry in document["bd"] if entry["views"] == group]
    rows: dict[tuple[str, str | None], dict[str, str]] = {}
    notes: list[str] = []
    for entry in entries:
        unit = "%" if value == "bd_rate" else label(entry["score"])[2]
        cell, note = str(Delta(entry[value], unit)), entry[f"{value}_note"]
        if note:
            notes += [] if note in notes else [note]
            cell += f" [{notes.index(note) + 1}]"
        column = score_title(entry["score"]) + _SET_TITLES[entry["points"]]
        rows.setdefault((entry["condition"], entry["sequence"]), {})[column] = cell
    numbered = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    if any(entry["sequence"] is None for entry in entries):
        names = ", ".join(filter(None, distinct(entries, "sequence")))
        numbered.append(f"The average covers {names}{', unless noted' if notes else ''}.")
    return *_table(rows), numbered


def time_table(document: Record) -> tuple[list[str], list[list[str]]]:
    """The header and rows of the run times. Results of the first release have none."""
    rows: dict[tuple[str, str | None], dict[str, str]] = {}
    for step in run_times.STEPS:
        for entry in document.get("time_ratios", ()):
            cells = rows.setdefault((entry["condition"], entry["sequence"]), {})
            cell = "n/a" if entry[step] is None else f"{100 * entry[step]:,.1f} %"
            cells[step.capitalize() + _SET_TITLES[entry["points"]]] = cell
    return _table(rows)


def _table(rows: dict[tuple[str, str | None], dict[str, str]]) -> tuple[list[str], list[list[str]]]:
    header = ["Condition", "Sequence", *next(iter(rows.values()), ())]
    return header, [
        [name, sequence or "(average)", *cells.values()] for (name, sequence), cells in rows.items()
    ]


def text_report(document: Record) -> str:
    """The rate points by the main score, the BD-rates and the run times."""
    score = document["main_score"]
    quality = f"{score_heading(score)}, all views"
    header = ["Sequence", "Condition", "Point", "QP", "Mbit/s", quality]
    rows = [
        [
            *(curve["sequence"], curve["condition"], point["name"], str(point.get("qp", ""))),
            *(f"{point['bitrate'] / 1e6:.3f}", f"{point['quality']['all'][score]:.2f}"),
        ]
        for curve in document["curves"]
        for point in curve["points"]
    ]
    lines = _aligned([header, *rows]) if rows else []
    for group in distinct(document["bd"], "views"):
        header, rows, notes = bd_table(document, group, "bd_rate")
        lines += ["", f"BD-rate against {document['anchor']}, {group} views"]
        lines += [*_aligned([header, *rows]), *notes]
    header, rows = time_table(document)
    if rows:
        lines += ["", f"CPU time against {document['anchor']}", *_aligned([header, *rows])]
    return "".join(f"{line}\n" for line in lines)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join((str.ljust if i < 2 else str.rjust)(row[i], w) for i, w in enumerate(widths))
        for row in rows
    ]
