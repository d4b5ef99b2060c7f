"""The video components that a parameter set announces."""

from __future__ import annotations

from typing import NamedTuple

from v3c.errors import BitstreamError
from v3c.syntax.codes import UNIT_TYPES_WITH_ATLAS_ID, UnitType
from v3c.syntax.headers import V3cUnitHeader
from v3c.syntax.vps import V3cParameterSet

MAX_VIDEOS = 4096

_NAMES: dict[int, str] = {
    UnitType.V3C_VPS: "parameter sets",
    UnitType.V3C_AD: "atlas data",
    UnitType.V3C_OVD: "occupancy",
    UnitType.V3C_GVD: "geometry",
    UnitType.V3C_AVD: "attribute",
    UnitType.V3C_PVD: "packed",
    UnitType.V3C_CAD: "common atlas data",
    UnitType.V3C_BMD: "base mesh",
    UnitType.V3C_ADD: "displacements",
}


class Component(NamedTuple):
    """One sub-bitstream: what the headers of its units have in common."""

    unit_type: int
    atlas_id: int = 0
    attribute_index: int = 0
    partition_index: int = 0
    map_index: int = 0
    auxiliary: bool = False

    @classmethod
    def of(cls, header: V3cUnitHeader) -> Component:
        return cls(
            header.vuh_unit_type,
            header.vuh_atlas_id,
            header.vuh_attribute_index,
            header.vuh_attribute_partition_index,
            header.vuh_map_index,
            header.vuh_auxiliary_video_flag,
        )

    def header(self, vps_id: int = 0) -> V3cUnitHeader:
        return V3cUnitHeader(
            vuh_unit_type=self.unit_type,
            vuh_v3c_parameter_set_id=vps_id,
            vuh_atlas_id=self.atlas_id,
            vuh_attribute_index=self.attribute_index,
            vuh_attribute_partition_index=self.partition_index,
            vuh_map_index=self.map_index,
            vuh_auxiliary_video_flag=self.auxiliary,
        )

    @property
    def name(self) -> str:
        """Unique within an atlas: `geometry`, `attribute0`, `geometry-map1`..."""
        name = _NAMES.get(self.unit_type, f"reserved type {self.unit_type}")
        name += str(self.attribute_index) if self.unit_type == UnitType.V3C_AVD else ""
        name += f"-partition{self.partition_index}" if self.partition_index else ""
        name += f"-map{self.map_index}" if self.map_index else ""
        return name + ("-auxiliary" if self.auxiliary else "")

    def __str__(self) -> str:
        in_atlas = self.unit_type in UNIT_TYPES_WITH_ATLAS_ID
        return f"atlas {self.atlas_id} {self.name}" if in_atlas else self.name


COMMON = Component(UnitType.V3C_CAD)


def video_components(vps: V3cParameterSet) -> dict[Component, int]:
    """Each video component of a parsed VPS, with its codec ID."""
    components = {}
    for k, atlas_id in enumerate(vps.vps_atlas_id):
        separate_maps = vps.vps_multiple_map_streams_present_flag[k]
        streams = [(m, False) for m in range(vps.vps_map_count_minus1[k] * separate_maps + 1)]
        streams += [(0, True)] * vps.vps_auxiliary_video_present_flag[k]
        if oi := vps.occupancy_information[k]:
            components[Component(UnitType.V3C_OVD, atlas_id)] = oi.oi_occupancy_codec_id
        if gi := vps.geometry_information[k]:
            for map_index, auxiliary in streams:
                components[Component(UnitType.V3C_GVD, atlas_id, 0, 0, map_index, auxiliary)] = (
                    gi.gi_auxiliary_geometry_codec_id if auxiliary else gi.gi_geometry_codec_id
                )
        if ai := vps.attribute_information[k]:
            for i, last_partition in enumerate(ai.ai_attribute_dimension_partitions_minus1):
                codec_ids = (ai.ai_attribute_codec_id[i], ai.ai_auxiliary_attribute_codec_id[i])
                for partition in range(last_partition + 1):
                    for stream in streams:
                        component = Component(UnitType.V3C_AVD, atlas_id, i, partition, *stream)
                        components[component] = codec_ids[component.auxiliary]
                if len(components) > MAX_VIDEOS:
                    raise BitstreamError(f"the VPS announces over {MAX_VIDEOS} videos, the limit")
        if pin := vps.packing_information(k):
            components[Component(UnitType.V3C_PVD, atlas_id)] = pin.pin_codec_id
    return components


def pictures_per_frame(vps: V3cParameterSet, component: Component) -> int:
    """The maps of an atlas may take turns in one video."""
    if (
        component.unit_type not in (UnitType.V3C_GVD, UnitType.V3C_AVD)
        or component.auxiliary
        or component.atlas_id not in vps.vps_atlas_id
    ):
        return 1
    k = vps.atlas_index(component.atlas_id)
    return 1 if vps.vps_multiple_map_streams_present_flag[k] else vps.vps_map_count_minus1[k] + 1
