"""A small stream that generators change."""

from __future__ import annotations

import copy
import io
import zipfile
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeVar

import bitstring
import numpy as np

import v3c
import v3c_codec
from miv import Camera, DepthQuantization, Patch, Perspective, Pose, View
from miv.encoder import Settings
from miv.encoder.bitstream import atlas_syntax, view_syntax, vps_syntax
from miv.encoder.plan.atlas_sizes import packed_height
from v3c import NalUnit, Structure, Unit, syntax
from v3c.components import Component, pictures_per_frame, video_components
from v3c.engine.table import table_of
from v3c.engine.writing import encode
from v3c.levels import max_decodes_idc
from v3c.syntax import Level, NalUnitType, Toolset, UnitType
from v3c_codec.frame import SUBSAMPLING

_S = TypeVar("_S", bound=Structure)
_HEVC_SPS = 33

VIEWS = tuple(
    View(
        index,
        Camera(f"v{index}", 96, 64, Perspective((80, 80), (48, 32)), Pose((0, index / 8, 0))),
        DepthQuantization(0.125, 1.0, 32),
    )
    for index in range(2)
)
PATCHES = (Patch(0, 0, 0, 96, 64, 0, 0), Patch(1, 96, 16, 32, 16, 8, 8))


class Video(NamedTuple):
    """A moving ramp, which looks different under each turn and mirroring."""

    width: int
    height: int
    frames: int = 1
    intra_period: int = 32
    bit_depth: int = 10
    chroma_format: str = "420"
    coder: str = "x265"
    picture_hash: bool = False
    flat: bool = False


@lru_cache(maxsize=256)
def coded(video: Video) -> tuple[bytes, ...]:
    y, x = np.ogrid[: video.height, : video.width]
    across, down = SUBSAMPLING[video.chroma_format]
    slope = not video.flat and video.width * video.height <= 1 << 18  # To keep the stream small.

    def frame(index: int) -> v3c_codec.Frame:
        ramp = (x + 3 * y + 2 * index) % 192 * slope
        luma = ((32 + ramp) << video.bit_depth - 8).astype(np.uint16)
        chroma = [luma[::down, ::across].copy(), luma[::-down, ::across].copy()]
        return v3c_codec.Frame((luma, *chroma * (video.chroma_format != "400")), video.bit_depth)

    settings = v3c_codec.EncoderSettings(
        coder=video.coder,
        qp=32,
        preset="veryfast" if video.coder == "x264" else "ultrafast",
        intra_period=video.intra_period,
        picture_hash=video.picture_hash,
    )
    return tuple(v3c_codec.encode(map(frame, range(video.frames)), settings))


def with_sps_extension(nal_units: Sequence[bytes], bits: str) -> list[bytes]:
    """x265's video, with these bits after `sps_extension_present_flag` in each SPS."""

    def extended(sps: bytes) -> bytes:
        own = bitstring.Bits.from_bytes(sps).bin.rstrip("0").removesuffix("01")
        return bitstring.Bits.from_string(f"0b{own}1{bits}1").to_bytes()

    return [extended(unit) if unit[0] >> 1 == _HEVC_SPS else unit for unit in nal_units]


class Draft:
    """By default, one frame of MIV Main: an atlas of 128x64 with two patches of two views.

    `settings` are the encoder's. Methods that change the draft return it, so they can be chained.
    """

    def __init__(
        self,
        size: tuple[int, int] = (128, 64),
        views: Sequence[View] = VIEWS,
        patches: Sequence[Patch] = PATCHES,
        frames: int = 1,
        atlases: int = 1,
        **settings: Any,
    ) -> None:
        self.size, self.frames, self.settings = size, frames, Settings(**settings)
        self.header = syntax.SampleStreamV3cHeader()
        options = self.settings
        bits = atlas_syntax.coordinate_bits(views, options)
        self.vps = vps_syntax.parameter_set(
            [size] * atlases, [0] * atlases, bits, Level.LEVEL_1_0, options
        )
        casps = view_syntax.common_sequence_parameters(
            30, atlas_syntax.order_count_bits(options), has_depth=options.geometry
        )
        caf = view_syntax.common_atlas_frame(views, options.geometry)
        entities = max((patch.entity_id for patch in patches), default=0)
        self.asps = atlas_syntax.sequence_parameters(size, views, options, entities)
        tile = atlas_syntax.tile_layer(patches, self.asps)
        common = {NalUnitType.NAL_CASPS: casps, NalUnitType.NAL_CAF_IDR: caf}
        atlas = {
            NalUnitType.NAL_ASPS: self.asps,
            NalUnitType.NAL_AFPS: syntax.AtlasFrameParameterSetRbsp(),
            NalUnitType.NAL_IDR_N_LP: tile,
        }
        self.units = [
            Unit(UnitType.V3C_VPS, self.vps),
            self._atlas_unit(UnitType.V3C_CAD, 0, common),
        ]
        self.units += (self._atlas_unit(UnitType.V3C_AD, k, atlas) for k in range(atlases))
        self.asps = self.find(syntax.AtlasSequenceParameterSetRbsp)
        self.videos()

    def _atlas_unit(self, unit_type: int, atlas_id: int, period: dict[NalUnitType, Any]) -> Unit:
        nal_units = [
            NalUnit(nal_unit_type, copy.deepcopy(rbsp))
            for _ in range(0, self.frames, self.settings.intra_period)
            for nal_unit_type, rbsp in period.items()
        ]
        return Unit(Component(unit_type, atlas_id).header(), v3c.AtlasSubBitstream(nal_units))

    def unit(self, unit_type: int) -> Unit:
        return next(unit for unit in self.units if unit.header.vuh_unit_type == unit_type)

    @property
    def common(self) -> list[NalUnit]:
        """At first, for each intra period: the CASPS and the IDR frame."""
        return self.unit(UnitType.V3C_CAD).nal_units

    @property
    def atlas(self) -> list[NalUnit]:
        """Those of the first atlas. At first, for each intra period: ASPS, AFPS and IDR tile."""
        return self.unit(UnitType.V3C_AD).nal_units

    def structures(self) -> Iterator[Structure]:
        """All, headers included, in stream order."""
        tops: list[object] = [self.header]
        for unit in self.units:
            tops += (unit.header, getattr(unit.payload, "header", unit.payload))
            tops += (
                part for nal_unit in unit.nal_units for part in (nal_unit.header, nal_unit.rbsp)
            )
        return _within(tops)

    def find(self, kind: type[_S], index: int = 0) -> _S:
        return [found for found in self.structures() if isinstance(found, kind)][index]

    def set(self, **elements: object) -> Self:
        """Set each element, in turn, in every structure that has it."""
        for name, value in elements.items():
            owners = [s for s in self.structures() if name in table_of(type(s)).fields]
            assert owners, f"no structure of the draft has {name}"
            for owner in owners:
                setattr(owner, name, copy.deepcopy(value))
        return self

    def change(self, kind: type[Structure], index: int, **elements: object) -> Self:
        """Set elements in one structure, counting those of its kind from the start or the end."""
        owner = self.find(kind, index)
        for name, value in elements.items():
            setattr(owner, name, value)
        return self

    def constrain(self, **elements: Any) -> Self:
        """Add toolset constraints that allow all but what `elements` say."""
        loosest = {
            "ptc_max_map_count_minus1": 15,
            "ptc_max_atlas_count_minus1": 15,
            "ptc_attribute_max_dimension_minus1": 63,
            "ptc_attribute_max_dimension_partitions_minus1": 63,
        }
        return self.set(
            ptl_toolset_constraints_present_flag=True,
            profile_toolset_constraints_information=syntax.ProfileToolsetConstraintsInformation(
                **loosest | elements
            ),
        )

    def extend_vps(self, extension_type: int, **content: Any) -> Self:
        self.vps.vps_extension_type.append(extension_type)
        self.vps.vps_extension.append(syntax.VpsExtension(**content))
        return self.set(
            vps_extension_present_flag=True, vps_extension_count=len(self.vps.vps_extension)
        )

    def attributes(self, *kinds: tuple[int, int]) -> Self:
        """Announce attributes, each a type with its number of channels, and add their videos."""
        return self.set(
            ai_attribute_count=len(kinds),
            ai_attribute_type_id=[kind for kind, _ in kinds],
            ai_attribute_codec_id=[],
            ai_attribute_dimension_minus1=[channels - 1 for _, channels in kinds],
            ai_attribute_dimension_partitions_minus1=[],
            ai_attribute_2d_bit_depth_minus1=[self.settings.video_bit_depth - 1] * len(kinds),
            ai_attribute_msb_align_flag=[],
        ).videos()

    def videos(self) -> Self:
        """Replace all video by what the VPS now announces, and allow that many decoders."""
        self.units = [u for u in self.units if not isinstance(u.payload, v3c.Payload)]
        vps = encode(self.vps)[1]  # With its inferred values.
        for component in (components := video_components(vps)):
            maps = pictures_per_frame(vps, component) if vps.profile_tier_level.is_vpcc else 1
            nal_units = self.video_nal_units(component.unit_type, frames=self.frames * maps)
            self.units.append(Unit(component.header(), v3c.Payload.from_nal_units(nal_units)))
        return self.set(ptl_max_decodes_idc=max_decodes_idc(len(components)))

    def video_nal_units(self, unit_type: int, **changes: Any) -> tuple[bytes, ...]:
        (width, height), settings = self.size, self.settings
        if unit_type == UnitType.V3C_PVD:
            height = packed_height(height, settings.scales)
        scale = settings.scales.get(Component(unit_type).name, 1)
        video = Video(
            width // scale,
            height // scale,
            self.frames,
            settings.intra_period,
            settings.video_bit_depth,
            coder=settings.coder,
        )
        return coded(video._replace(**changes))

    def video(self, unit_type: int, nal_units: Sequence[bytes] = (), **changes: Any) -> Self:
        """Replace the first video of a type: by `nal_units`, or coded with `changes` to `Video`."""
        nal_units = nal_units or self.video_nal_units(unit_type, **changes)
        self.unit(unit_type).payload = v3c.Payload.from_nal_units(nal_units)
        return self

    def tile(self, patches: Sequence[Patch], **header: Any) -> syntax.AtlasTileLayerRbsp:
        """A tile for the first atlas, which is not yet in the stream."""
        tile = atlas_syntax.tile_layer(patches, self.asps)
        for name, value in header.items():
            setattr(tile.atlas_tile_header, name, value)
        return tile

    def add_frame(self, order_count: int, patches: Sequence[Patch] = PATCHES[1:]) -> Self:
        tile = self.tile(patches, ath_atlas_frm_order_cnt_lsb=order_count)
        return self.add(NalUnitType.NAL_TRAIL_R, tile)

    def add_update(self, order_count: int, **updates: Structure) -> Self:
        """`updates` are members of `CafMivExtension`, named without `miv_view_params_update_`."""
        extension = syntax.CafMivExtension()
        for name, update in updates.items():
            setattr(extension, f"came_update_{name}_flag", True)
            setattr(extension, f"miv_view_params_update_{name}", update)
        caf = copy.copy(self.find(syntax.CommonAtlasFrameRbsp))
        caf.caf_common_atlas_frm_order_cnt_lsb, caf.caf_miv_extension = order_count, extension
        self.common.append(NalUnit(NalUnitType.NAL_CAF_TRIAL, caf))
        return self

    def add(self, nal_unit_type: int, rbsp: Structure | bytes, at: int | None = None) -> Self:
        """Insert a NAL unit in the first atlas; by default, last."""
        self.atlas.insert(len(self.atlas) if at is None else at, NalUnit(nal_unit_type, rbsp))
        return self

    def add_sei(self, *payloads: Structure, common: bool = False, suffix: bool = False) -> Self:
        """One NAL unit, before or after the last frame."""
        sei = syntax.SeiRbsp(sei_message=[syntax.SeiMessage.of(payload) for payload in payloads])
        nal_units = self.common if common else self.atlas
        if suffix:
            nal_units.append(NalUnit(NalUnitType.NAL_SUFFIX_NSEI, sei))
        else:
            frames = (syntax.AtlasTileLayerRbsp, syntax.CommonAtlasFrameRbsp)
            last = max(
                n for n, nal_unit in enumerate(nal_units) if isinstance(nal_unit.rbsp, frames)
            )
            nal_units.insert(last, NalUnit(NalUnitType.NAL_PREFIX_NSEI, sei))
        return self

    def tiles(self, *patches: Sequence[Patch], **tiling: Any) -> Self:
        """Replace the one frame by a tile for each list of patches; by default 64x64 partitions."""
        uniform = {
            "afti_single_tile_in_atlas_frame_flag": False,
            "afti_uniform_partition_spacing_flag": True,
        }
        self.set(**uniform | tiling)
        del self.atlas[2:]
        for tile_id, own in zip(
            tiling.get("afti_tile_id", range(len(patches))), patches, strict=True
        ):
            self.add(NalUnitType.NAL_IDR_N_LP, self.tile(own, ath_id=tile_id))
        return self

    def drop(self, unit_type: int, nal_unit: int | None = None) -> Self:
        """The first unit of a type, or one NAL unit of it."""
        if nal_unit is None:
            self.units.remove(self.unit(unit_type))
        else:
            del self.unit(unit_type).nal_units[nal_unit]
        return self

    def zipped(self, stem: str, ending: str, text: str) -> bytes:
        """A ZIP package of the stream, with a text file beside it."""
        with zipfile.ZipFile(package := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo(f"{stem}.bit"), bytes(self))
            archive.writestr(zipfile.ZipInfo(stem + ending), text)
        return package.getvalue()

    def __add__(self, other: Draft) -> Self:
        self.units += other.units
        return self

    def __bytes__(self) -> bytes:
        return v3c.to_bytes(self.units, self.header)


def _within(value: object) -> Iterator[Structure]:
    if isinstance(value, Structure):
        yield value
        value = list(vars(value).values())
    if isinstance(value, list):
        for member in value:
            if isinstance(member, list | Structure):
                yield from _within(member)


def point_cloud(basic: bool = False, **arguments: Any) -> Draft:
    """A draft of V-PCC Extended, or Basic."""
    draft = Draft(occupancy="video", geometry_scale=1, **arguments).drop(UnitType.V3C_CAD)
    return draft.set(
        ptl_profile_toolset_idc=Toolset.VPCC_BASIC if basic else Toolset.VPCC_EXTENDED,
        ptl_profile_reconstruction_idc=syntax.Reconstruction.REC0,
        vps_extension_present_flag=False,
        vps_extension_count=0,
        vps_extension_type=[],
        vps_extension=[],
        asps_use_eight_orientations_flag=False,
        asps_extended_projection_enabled_flag=False,
        asps_extension_present_flag=False,
    )
