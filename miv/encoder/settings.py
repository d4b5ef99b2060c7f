"""Everything that steers the encoder."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from v3c import InputError, UsageError
from v3c.support.suggest import check_choice, did_you_mean
from v3c_codec import Codec, EncoderSettings


class Limits(NamedTuple):
    """What the video decoders of a device can take, the sample rate being their sum."""

    max_luma_picture_size: int
    max_luma_sample_rate: int
    max_decoders: int


LIMITS = {
    "low": Limits(8_912_896, 1_069_547_520, 4),
    "high": Limits(35_651_584, 4_278_190_080, 4),
}

CHOICES = {
    "coder": ("x265", "x264", "hm", "vvenc", "none"),
    "signalled_codec": ("hevc", "vvc", "avc"),
    "limits": tuple(LIMITS),
    "view_selection": ("k-medoids", "overlap", "all"),
    "depth_quality": ("auto", "good", "poor"),
    "fill_depth": ("auto", "always", "never"),
    "pruner": ("error", "graph"),
    "occupancy": ("embedded", "video"),
}
_NUMBER_CHOICES = {
    "bit_depth": (8, 10),
    "block_size": (8, 16, 32, 64, 128),
    "geometry_scale": (1, 2, 4),
    "occupancy_scale": (1, 2, 4, 8, 16),
}
_RANGES = {
    "qp": (0, 63),
    "geometry_qp": (0, 63),
    "pruning_qp": (0, 63),
    "bitrate": (1, math.inf),
    "start": (0, math.inf),
    "frames": (1, math.inf),
    "intra_period": (1, 1024),
    "groups": (1, 15),
    "max_atlases": (1, 63),
    "max_decoders": (1, math.inf),
    "max_luma_picture_size": (1, math.inf),
    "max_luma_sample_rate": (1, math.inf),
    "basic_views": (1, math.inf),
    "max_basic_views": (1, math.inf),
    "basic_view_fraction": (0, 1),
    "min_pruned_views": (0, math.inf),
    "max_basic_views_per_graph": (1, math.inf),
    "max_block_error": (0, 1),
    "max_depth_error": (0, 1),
    "max_luma_error": (0, 1),
    "erode": (0, 64),
    "dilate": (0, 64),
    "geometry_step": (0, 16),
    "viewing_space_margin": (0, 1000),
    "jobs": (1, math.inf),
}
_KINDS = {"bool": "true or false", "int": "a whole number", "float": "a number", "str": "text"}
_VERSION = 1
_MISMATCH_QP = 10  # Added to the geometry QP at a mismatch of 1. More blurs good estimates.
_LARGEST_NUMBER = 10**18


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keys of a settings file. docs/encoding.md describes each."""

    start: int = 0
    frames: int | None = None
    views: tuple[str, ...] | None = None
    intra_period: int = 32

    coder: str = "x265"
    preset: str = "medium"
    qp: int = 27
    geometry_qp: int | None = None
    bitrate: float | None = None
    bit_depth: int | None = None
    coder_program: str | None = None
    coder_options: Mapping[str, str | int | float] = field(default_factory=dict, hash=False)
    signalled_codec: str = "hevc"

    limits: str = "low"
    max_atlases: int | None = None
    max_decoders: int | None = None
    max_luma_picture_size: int | None = None
    max_luma_sample_rate: int | None = None
    fit_atlases: bool = True

    groups: int = 1
    view_selection: str = "k-medoids"
    basic_views: int | None = None
    max_basic_views: int = 4
    basic_view_fraction: float = 0.5
    min_pruned_views: int = 3
    additional_views: bool = True
    view_per_atlas: bool = False
    background_view: bool = False

    depth_quality: str = "auto"
    fill_depth: str = "auto"
    drop_speckles: bool = True
    pruner: str = "error"
    max_block_error: float = 0.02
    pruning_qp: int | None = None
    match_exposure: bool = True
    max_depth_error: float = 0.1
    max_luma_error: float = 0.04
    max_basic_views_per_graph: int = 3
    erode: int = 2
    dilate: int = 5
    entities: bool = False

    block_size: int = 16
    rotation: bool = True
    patch_in_patch: bool = True

    geometry: bool = True
    geometry_scale: int = 2
    geometry_step: float = 0.2
    occupancy: str = "embedded"
    occupancy_scale: int = 4
    occupancy_per_frame: bool = False
    texture_offsets: bool = False
    frame_packing: bool = False

    viewing_space: bool = False
    viewing_space_margin: float | None = None
    viewport: str | None = None

    jobs: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        self._check_kinds()
        for name, known in CHOICES.items():
            check_choice(name, getattr(self, name), known)
        for name, numbers in _NUMBER_CHOICES.items():
            if (value := getattr(self, name)) not in (None, *numbers):
                raise UsageError(f"{name} {value} is not one of {', '.join(map(str, numbers))}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (low <= value <= high and math.isfinite(value)):
                span = f"{low} or more" if high == math.inf else f"{low} to {high}"
                raise UsageError(f"{name} is {value}; it must be {span}")
        self._check_combinations()
        if self.coder != "none":
            self.video_settings(max(self.qp, self.geometry_qp or 0), 30)

    def _check_kinds(self) -> None:
        """Text is true whatever it says, and is a sequence of its letters."""
        for item in fields(self):
            kind, value = str(item.type).removesuffix(" | None"), getattr(self, item.name)
            is_fraction = kind == "int" and isinstance(value, float) and not value.is_integer()
            if is_fraction or (isinstance(value, str) and kind != "str"):
                raise UsageError(f"{item.name} is {value!r}; it must be {_KINDS.get(kind, kind)}")

    def _check_combinations(self) -> None:
        if self.bitrate is not None and self.coder == "none":
            raise UsageError("a bitrate needs a video coder, and the coder is 'none'")
        if self.codec is Codec.AVC and self.bit_depth == 10:
            raise UsageError("V3C's AVC profile has 8 bits; leave bit_depth out, or use x265")
        if self.occupancy == "video" and self.occupancy_scale > self.block_size:
            raise UsageError("occupancy_scale must not be larger than block_size")
        if self.views is not None and len(set(self.views)) != len(self.views):
            twice = next(name for name in self.views if self.views.count(name) > 1)
            raise UsageError(f"the view '{twice}' is listed twice")
        for name, used in (
            ("entities", self.entities),
            ("background_view", self.background_view),
            ("occupancy = 'video'", self.occupancy == "video"),
            ("frame_packing", self.frame_packing),
        ):
            if used and not self.geometry:
                raise UsageError(f"{name} needs geometry, which is switched off")
        if self.entities and self.view_per_atlas:
            raise UsageError(
                "entities cuts views into patches, and view_per_atlas keeps them whole"
            )

    @classmethod
    def from_table(cls, table: Mapping[str, Any], source: str = "settings") -> Settings:
        """From a TOML or JSON table. `source` names it in errors."""
        try:
            return cls(**cls.read_values(table))
        except UsageError as error:
            raise InputError(f"{source}: {error}") from None

    @classmethod
    def read_values(cls, table: Mapping[str, Any]) -> dict[str, Any]:
        """A table's entries as keyword arguments, with their names and types checked."""
        kinds = {item.name: str(item.type).removesuffix(" | None") for item in fields(cls)}
        values: dict[str, Any] = {}
        for key, value in table.items():
            name = key.strip().lower().replace("-", "_")
            if name == "version":
                if type(value) not in (int, float):
                    raise UsageError(f"version is {value!r}; it must be a number, without quotes")
                if value != _VERSION:
                    raise UsageError(f"version is {value!r}; this program reads {_VERSION}")
            elif name not in kinds:
                raise UsageError(f"'{key}' is not a setting{did_you_mean(name, kinds)}")
            elif name in values:
                raise UsageError(f"{name} is given twice")
            else:
                values[name] = _converted(name, kinds[name], value)
        return values

    @property
    def codec(self) -> Codec:
        """The video codec that the stream announces."""
        if self.coder == "none":
            return Codec[self.signalled_codec.upper()]
        return EncoderSettings(coder=self.coder).codec

    @property
    def video_bit_depth(self) -> int:
        return self.bit_depth or (8 if self.codec is Codec.AVC else 10)

    @property
    def scales(self) -> dict[str, int]:
        """The components of an atlas, and by how much each is scaled down."""
        scales = {"occupancy": self.occupancy_scale} if self.occupancy == "video" else {}
        if self.geometry:
            scales["geometry"] = self.geometry_scale
        return {**scales, "texture": 1}

    @property
    def videos(self) -> tuple[str, ...]:
        """The video sub-bitstreams of an atlas."""
        return ("packed",) if self.frame_packing else tuple(self.scales)

    @property
    def prunes(self) -> bool:
        return self.additional_views and self.geometry and not self.view_per_atlas

    def geometry_qp_for(self, qp: int, mismatch: float = 0.0) -> int:
        """The QP of geometry and occupancy that goes with a texture QP and a period's mismatch."""
        if self.geometry_qp is not None:
            return self.geometry_qp
        return max(1, round(0.8 * qp - 14.2 + _MISMATCH_QP * mismatch))

    def video_settings(self, qp: int, frame_rate: float) -> EncoderSettings:
        return EncoderSettings(
            coder=self.coder,
            qp=qp,
            preset=self.preset,
            intra_period=self.intra_period,
            frame_rate=frame_rate,
            program=self.coder_program,
            options=self.coder_options,
            threads=self.jobs or 0,
        )


def parse_quantity(name: str, text: str) -> float:
    """A number such as `105M`, `2.5Mbps`, `800k` or `6.7e6`."""
    pattern = r"\s*(\d[\d_]*\.?\d*(?:e\+?\d{1,2})?)\s*([kmg]?)(?:bps|b/s|bit/s)?\s*"
    if not (match := re.fullmatch(pattern, text.lower())):
        raise UsageError(f"{name} '{text}' is not a number such as 27, 800k or 2.5M")
    return float(match[1].replace("_", "")) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2]]


def _converted(name: str, kind: str, value: Any) -> Any:
    if name == "views":
        names = value.split(",") if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise UsageError(f"views is {value!r}; it must be a list of camera names")
        return tuple(n.strip() for n in names)
    if name == "coder_options":
        scalar = str | int | float
        if not isinstance(value, Mapping) or not all(isinstance(v, scalar) for v in value.values()):
            raise UsageError(f"coder_options is {value!r}; it must be a table of plain values")
        return {key: int(v) if isinstance(v, bool) else v for key, v in value.items()}
    if isinstance(value, str) and kind in ("int", "float"):
        value = parse_quantity(name, value)
    if isinstance(value, int | float) and _LARGEST_NUMBER < abs(value) < math.inf:
        raise UsageError(f"{name} is too large; the limit is {_LARGEST_NUMBER:.0e}")
    if kind == "int" and isinstance(value, float) and value.is_integer():
        value = int(value)
    if kind == "float" and type(value) is int:
        value = float(value)
    if type(value).__name__ != kind:
        raise UsageError(f"{name} is {value!r}; it must be {_KINDS[kind]}")
    return value.strip().lower() if name in (*CHOICES, "preset") else value
