"""From a rate point to the quality of its views."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from miv.metrics import average_scores
from miv_experiment import picture_jobs
from miv_experiment.coders import Coded, Coder, source_identity, span
from miv_experiment.picture_jobs import Source
from miv_experiment.plan import Content
from miv_experiment.runner import all_of
from miv_experiment.store import Job, Result

Groups = dict[str, list[str]]
"""The cameras of `all`, `coded` and `synthesized`."""
_Origin = tuple[str, str]
"""`rendered` or `decoded`, and a camera."""


def main_score(metrics: tuple[str, ...]) -> str:
    """The score that ranks the views."""
    metric = "ws_psnr" if "ws_psnr" in metrics else metrics[0]
    return f"{metric}_y" if metric in ("psnr", "ws_psnr") else metric


async def view_groups(content: Content, anchor: Coder | None) -> Groups:
    """The anchor decides which views count as coded and which as synthesized."""
    groups = {"all": list(content.targets)}
    if anchor is not None:
        whole, separate = await anchor.whole_views(), anchor.curve.is_plain_video
        groups["coded"] = [name for name in content.targets if name in whole]
        groups["synthesized"] = [name for name in content.targets if separate or name not in whole]
    return {group: names for group, names in groups.items() if names}


def source_of(coder: Coder, coded: Coded) -> Source:
    return Source(coder.sequence, coder.curve.content.frames.start, coded.data, coder.curve.render)


@dataclass(frozen=True)
class Scores:
    views: dict[str, dict[str, dict[str, float]]]
    """By group and camera, averaged over the frames."""
    rendered: dict[str, dict[int, dict[str, float]]]
    """By camera and frame."""
    results: list[Result]

    def worst(self, key: str) -> tuple[str, int] | None:
        """The worst rendered view, and its worst frame."""
        values = {n: {f: s[key] for f, s in frames.items()} for n, frames in self.rendered.items()}
        if not values:
            return None
        name = min(values, key=lambda name: fmean(values[name].values()))
        return name, min(values[name], key=values[name].__getitem__)


async def score(
    coder: Coder, coded: Coded, groups: Groups, metrics: tuple[str, ...], label: str
) -> Scores:
    content, source = coder.curve.content, source_of(coder, coded)
    separate = await coder.whole_views() if coder.curve.is_plain_video else set()

    def origin(group: str, name: str) -> _Origin:
        return "decoded" if name in separate and group != "synthesized" else "rendered", name

    def frames(group: str) -> list[int]:
        return sorted(content.frames if group == "coded" else content.synthesized_frames)

    wanted: dict[_Origin, set[int]] = {}
    for group, names in groups.items():
        for name in names:
            wanted.setdefault(origin(group, name), set()).update(frames(group))
    truth = await source_identity(coder.runner, coder.sequence, content.targets, only_texture=True)
    jobs = []
    for period, identity in coded.identities.items():
        if tasks := [(f, *view) for f in period for view in sorted(wanted) if f in wanted[view]]:
            jobs.append(
                Job(
                    f"{label}: measuring frames {span(period)}",
                    picture_jobs.measure,
                    (source, period, tasks, metrics),
                    (identity, source.start, source.settings, truth, period, tasks, metrics),
                )
            )
    results = await all_of(map(coder.runner.run, jobs))
    found: dict[_Origin, dict[int, Any]] = {view: {} for view in wanted}
    for result in results:
        for frame, how, name, scores in result.data["scores"]:
            found[how, name][frame] = scores
    views = {
        group: {
            name: average_scores([found[origin(group, name)][f] for f in frames(group)], "mean")
            for name in names
        }
        for group, names in groups.items()
    }
    return Scores(
        views, {name: s for (how, name), s in found.items() if how == "rendered"}, results
    )


async def illustrate(coder: Coder, coded: Coded, name: str, frame: int) -> Path:
    """The folder with the pictures of one view."""
    source = source_of(coder, coded)
    truth = await source_identity(coder.runner, coder.sequence, [name], only_texture=True)
    identity = list(coded.identities.values()), source.start, source.settings, truth, frame
    label = f"{coder.curve.label}: showing {name}"
    job = Job(label, picture_jobs.illustrate, (source, name, frame), identity)
    return (await coder.runner.run(job)).folder
