"""The jobs behind the rate points of each kind of condition."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from miv.encoder import Settings, make_plan
from miv.formats import Sequence
from miv_experiment import multiview, stream_jobs, whole_views
from miv_experiment.plan import Curve
from miv_experiment.qp_search import search_qps
from miv_experiment.runner import Runner, all_of
from miv_experiment.store import Job, Result
from miv_experiment.whole_views import CodedViews
from v3c import Error, InputError
from v3c_codec import Codec
from v3c_codec.coders import htm

_PERIOD_OF_STREAMS = 32
_CODING_ONLY = ("qp", "geometry_qp", "preset", "coder_options", "coder_program")


@dataclass(frozen=True)
class Coded:
    """One rate point, ready to be rendered."""

    data: Path | CodedViews
    identities: dict[range, object]
    """For each run of frames that makes one job, what its pictures depend on."""
    frames: int
    sizes: dict[str, int]
    layouts: list[list[tuple[int, int]]]
    """The sizes of the videos that are decoded at once, for each parameter set."""
    settings: dict[str, object]
    stages: dict[str, list[Result]]


async def source_identity(
    runner: Runner, sequence: Sequence, names: Iterable[str], only_texture: bool = False
) -> object:
    """Cameras and the content of their files, wherever these lie."""

    async def one(name: str) -> object:
        _, *paths = replace(sequence, cameras={name: sequence.camera(name)}).input_paths
        hashes = await all_of(map(runner.file_hash, paths[:1] if only_texture else paths))
        return sequence.camera(name), sequence.descriptions[name], hashes

    return await all_of(map(one, names))


class Coder(ABC):
    def __init__(self, curve: Curve, runner: Runner) -> None:
        self.curve, self.runner, self.sequence = curve, runner, curve.content.sequence

    @abstractmethod
    async def whole_views(self) -> set[str]:
        """The cameras whose views are coded whole."""

    @abstractmethod
    async def point_count(self) -> int:
        """Called before `point`."""

    @abstractmethod
    async def point(self, index: int, label: str) -> Coded: ...

    def periods(self, length: int) -> list[range]:
        frames = self.curve.content.frames
        return [frames[first : first + length] for first in range(0, len(frames), length)]

    def survey(self, stream: Path, identity: str, label: str) -> Job:
        cameras = [self.sequence.camera(name) for name in self.sequence.source_names]
        return Job(
            f"{label}: reading", stream_jobs.survey, (stream, self.sequence), (identity, cameras)
        )


class Streams(Coder):
    """Made by another encoder."""

    async def whole_views(self) -> set[str]:
        for index in range(len(self.curve.streams)):
            try:
                return set((await self._survey(index))[1].data["coded_views"])
            except (OSError, Error):
                continue  # That point reports it.
        return set()

    async def point_count(self) -> int:
        return len(self.curve.streams)

    async def point(self, index: int, label: str) -> Coded:
        stream, content = self.curve.streams[index], self.curve.content
        identity, survey = await self._survey(index)
        frames, sizes, layouts = (survey.data[key] for key in ("frames", "bytes", "layouts"))
        if frames < len(content.frames):
            raise InputError(
                f"{stream} has {frames} frames and the plan measures {len(content.frames)}; "
                f"set frames = {frames} for the sequence"
            )
        identities: dict[range, object] = dict.fromkeys(self.periods(_PERIOD_OF_STREAMS), identity)
        return Coded(stream, identities, frames, sizes, layouts, {"stream": str(stream)}, {})

    async def _survey(self, index: int) -> tuple[str, Result]:
        stream = self.curve.streams[index]
        identity = await self.runner.file_hash(stream)
        job = self.survey(stream, identity, f"{self.curve.label}, {stream.name}")
        return identity, await self.runner.run(job)


class _Encoder(Coder):
    """Codes at the plan's QPs, or at those that a search finds."""

    _qps: list[int]

    @abstractmethod
    async def code(self, settings: Settings) -> list[Result]:
        """Jobs whose data give their `bytes`."""

    @abstractmethod
    async def assemble(self, settings: Settings, parts: list[Result], label: str) -> Coded: ...

    async def point_count(self) -> int:
        rates = self.curve.rates
        highest = 63 if self.curve.settings.codec is Codec.VVC else 51

        async def bitrate_at(qp: int) -> float:
            size = _sizes(await self.code(self._settings(None, qp))).total()
            return 8 * size * self.sequence.frame_rate / len(self.curve.content.frames)

        self._qps = list(rates.qps) or await search_qps(rates.bitrates, bitrate_at, highest)
        return len(self._qps)

    async def point(self, index: int, label: str) -> Coded:
        settings = self._settings(index, self._qps[index])
        parts = await self.code(settings)
        coded = await self.assemble(settings, parts, label)
        coded.settings.update(qp=settings.qp, geometry_qp=settings.geometry_qp)
        coded.stages["video coding"] = parts
        if targets := self.curve.rates.bitrates:
            coded.settings["target_bitrate"] = targets[index]
        return coded

    async def coding_identity(self, settings: Settings, names: Iterable[str]) -> object:
        """With the content of a named coder, since people rebuild theirs."""
        program = Path(settings.coder_program or "")
        return (
            replace(settings, jobs=None),
            await self.runner.file_hash(program) if program.is_absolute() else None,
            self.sequence.frame_rate,
            await source_identity(self.runner, self.sequence, names, not settings.geometry),
        )

    def _settings(self, point: int | None, qp: int) -> Settings:
        return replace(self.curve.settings, qp=qp, geometry_qp=self.curve.geometry_qp(point, qp))


class Miv(_Encoder):
    """Our encoder. Rate points that are pruned for one QP share the atlases."""

    def __init__(self, curve: Curve, runner: Runner) -> None:
        super().__init__(curve, runner)
        self._plan = make_plan(self.sequence, curve.settings)
        self._plan.check_files()
        self._names = [self._plan.cameras[view].name for view in self._plan.sources]

    async def whole_views(self) -> set[str]:
        basic = (view for group in self._plan.groups for view in group.basic)
        return {self._plan.cameras[view].name for view in basic if view in self._plan.sources}

    async def code(self, settings: Settings) -> list[Result]:
        plan = replace(self._plan, settings=settings)
        identity = await self.coding_identity(settings, self._names)
        viewport = settings.viewport and self.sequence.camera(settings.viewport)

        async def one(frames: range) -> Result:
            generated = await self._atlases(settings, frames)
            label = f"{self.curve.label}: coding frames {span(frames)} at QP {settings.qp}"
            own = generated.key, identity, viewport, self.sequence.lengths_in_meters
            return await self.runner.run(
                Job(label, stream_jobs.code, (plan, generated.folder), own)
            )

        return await all_of(map(one, plan.periods))

    async def assemble(self, settings: Settings, parts: list[Result], label: str) -> Coded:
        folders, keys = tuple(part.folder for part in parts), [part.key for part in parts]
        job = Job(f"{label}: multiplexing", stream_jobs.multiplex, (folders,), keys)
        joined = await self.runner.run(job)
        stream = joined.folder / stream_jobs.STREAM
        survey = (await self.runner.run(self.survey(stream, joined.key, label))).data
        generated = (self._atlases(settings, frames) for frames in self._plan.periods)
        stages = {"atlas generation": await all_of(generated)}
        identities: dict[range, object] = dict(zip(self._plan.periods, keys, strict=True))
        return Coded(
            stream, identities, survey["frames"], survey["bytes"], survey["layouts"], {}, stages
        )

    async def _atlases(self, settings: Settings, frames: range) -> Result:
        defaults = {name: getattr(Settings(), name) for name in _CODING_ONLY}
        defaults["pruning_qp"] = replace(self._plan, settings=settings).pruning_qp
        plan = replace(self._plan, settings=replace(self._plan.settings, **defaults))
        inputs = await self.coding_identity(plan.settings, self._names)
        views = inputs, plan.cameras, plan.origin, plan.view_ids
        if plan.fits_atlases and len(plan.periods) > 1:  # Once, and not in each period's job.
            label = f"{self.curve.label}: sizing the atlases"
            job = Job(label, stream_jobs.fit, (plan,), (views, plan.groups, plan.frames))
            sizes = (await self.runner.run(job)).data["atlases"]
            plan = plan.with_atlases([(w, h) for w, h in group] for group in sizes)
        identity = views, plan.groups, frames
        label = f"{self.curve.label}: atlases of frames {span(frames)}"
        return await self.runner.run(Job(label, stream_jobs.atlases, (plan, frames), identity))


class WholeViews(_Encoder):
    """The 3DoF+ anchor."""

    def __init__(self, curve: Curve, runner: Runner) -> None:
        super().__init__(curve, runner)
        self._names = curve.settings.views or self.sequence.source_names
        self._periods = self.periods(curve.settings.intra_period)
        frames = curve.content.frames
        self.sequence.check_files(self._names, frames.start, len(frames))

    async def whole_views(self) -> set[str]:
        return set(self._names)

    async def code(self, settings: Settings) -> list[Result]:
        # So that anchors with other views or lengths share what they can.
        settings = replace(settings, views=None, start=0, frames=None)

        async def one(frames: range, name: str) -> Result:
            label = f"{self.curve.label}: coding {name}, frames {span(frames)} at QP {settings.qp}"
            identity = await self.coding_identity(settings, [name]), frames
            arguments = self.sequence, name, frames, settings
            return await self.runner.run(Job(label, whole_views.code_view, arguments, identity))

        return await all_of(one(frames, name) for frames in self._periods for name in self._names)

    async def assemble(self, settings: Settings, parts: list[Result], label: str) -> Coded:
        remaining = iter(parts)
        periods = {
            frames: {name: next(remaining).folder for name in self._names}
            for frames in self._periods
        }
        return self._coded(CodedViews(self.sequence, settings.codec, tuple(periods.items())), parts)

    def _coded(self, views: CodedViews, parts: list[Result], also: object = None) -> Coded:
        """`also` is what else the decoded views depend on."""
        sizes = [whole_views.coded_size(self.sequence.camera(name)) for name in self._names]
        return Coded(
            views,
            {frames: ([f.name for f in own.values()], also) for frames, own in views.periods},
            len(self.curve.content.frames),
            dict(_sizes(parts)),
            [len(whole_views.COMPONENTS) * sizes],
            {},
            {},
        )


class Multiview(WholeViews):
    """The 6DoF anchor."""

    def __init__(self, curve: Curve, runner: Runner) -> None:
        super().__init__(curve, runner)
        self._names = multiview.serpentine([self.sequence.camera(name) for name in self._names])
        self._size = whole_views.coded_size(self.sequence.camera(self._names[0]))

    async def point_count(self) -> int:
        # Not sooner: a missing HTM leaves the other conditions their groups of views.
        self._encoder, self._decoder = htm.find_programs(self.curve.settings.coder_program)
        return await super().point_count()

    async def code(self, settings: Settings) -> list[Result]:
        bits, program = settings.video_bit_depth, await self.runner.file_hash(Path(self._encoder))
        sources = await source_identity(self.runner, self.sequence, self._names)

        async def one(frames: range, component: str, qp: int) -> Result:
            label = f"{self.curve.label}: {component} of frames {span(frames)}"
            video = multiview.Video(self.sequence, self._names, frames, component, bits)
            job = Job(
                f"{label}, reading", multiview.digest, (video,), (sources, frames, component, bits)
            )
            pictures = (await self.runner.run(job)).data["digest"]
            coding = settings.video_settings(qp, self.sequence.frame_rate)
            arguments = htm.encoder_arguments(len(self._names), self._size, bits, coding)
            # HTM can take days, so its stream outlives any edit that leaves its input the same.
            job = Job(
                f"{label}, coding at QP {qp}",
                multiview.code_layers,
                (video, self._encoder, arguments),
                (program, arguments, pictures, component),
                external=True,
            )
            return await self.runner.run(job)

        qps = whole_views.component_qps(settings).items()
        return await all_of(one(frames, *pair) for frames in self._periods for pair in qps)

    async def assemble(self, settings: Settings, parts: list[Result], label: str) -> Coded:
        remaining = iter(parts)
        periods = tuple(
            (frames, {component: next(remaining).folder for component in whole_views.COMPONENTS})
            for frames in self._periods
        )
        views = multiview.CodedLayers(
            self.sequence, Codec.HEVC, periods, self._names, settings.video_bit_depth, self._decoder
        )
        cameras = [(self.sequence.camera(n), self.sequence.descriptions[n]) for n in self._names]
        decoder = await self.runner.file_hash(Path(self._decoder))
        coded = self._coded(views, parts, (cameras, decoder))
        coded.settings["view_order"] = list(self._names)
        return coded


CODERS: dict[str, type[Coder]] = {
    "miv": Miv,
    "view-anchor": Miv,
    "3dof-anchor": WholeViews,
    "6dof-anchor": Multiview,
    "streams": Streams,
}


def span(frames: range) -> str:
    return f"{frames[0]} to {frames[-1]}"


def _sizes(parts: list[Result]) -> Counter[str]:
    return sum((Counter(part.data["bytes"]) for part in parts), Counter())
