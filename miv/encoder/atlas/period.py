"""The result of atlas generation: all about an intra period except its samples."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from miv.encoder.atlas.layout import AtlasLayout
from miv.encoder.plan.planning import Plan
from miv.view import View
from v3c_codec import Frame


@dataclass(frozen=True, eq=False)
class Period:
    """The views and patches of one intra period. It is small, and can be pickled."""

    plan: Plan
    frames: range
    views: tuple[View, ...]
    atlases: tuple[AtlasLayout, ...]
    poor_depth: bool
    fill_depth: bool
    wanted_blocks: int
    """How many blocks pruning kept."""
    dropped_blocks: int
    """How many of those found no room."""
    without_depth: tuple[str, ...] = ()
    """The cameras whose depth maps say nothing."""
    mismatch: float = 0.0
    """How badly the views predict each other, from 0 to 1."""
    pruning_qp: int | None = field(default=None, init=False)
    """The QP that it was pruned for. `replace` clears it, so that an edit is coded as it is."""
    _pruned_checksum: int = field(default=0, init=False, repr=False)

    def _mark_as_pruned(self) -> None:
        vars(self).update(pruning_qp=self.plan.pruning_qp, _pruned_checksum=self._checksum())

    def _is_as_pruned(self) -> bool:
        """Occupancy is the one part that can be edited in place."""
        return self.pruning_qp is not None and self._pruned_checksum == self._checksum()

    def _checksum(self) -> int:
        return zlib.crc32(b"".join(o.tobytes() for atlas in self.atlases for o in atlas.occupied))

    def pictures(self, atlas: int, videos: Sequence[str] = ()) -> Iterator[dict[str, Frame]]:
        """The frames of an atlas, made from the source views one at a time.

        The keys are `texture`, `geometry`, `occupancy` or `packed`; `videos` picks some.
        """
        from miv.encoder.atlas.writing import write_atlas  # These load numba.
        from miv.encoder.prepare.reading import ViewReader
        from miv.mending.mender import Mender

        mender = Mender(self.poor_depth, self.fill_depth, self.plan.settings.drop_speckles)
        layout, reader = self.atlases[atlas], ViewReader(self.plan, mender)
        videos = videos or self.plan.settings.videos
        for index, frame in enumerate(self.frames):
            yield write_atlas(layout.at(index), self.views, reader, frame, videos)
