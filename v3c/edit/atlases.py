"""Keeps some atlases, under their own IDs, and rewrites each VPS to announce only those."""

from __future__ import annotations

from collections.abc import Collection

from v3c import Structure, UsageError, syntax
from v3c.edit.document import Document, nal_units_of, parameter_sets
from v3c.engine.table import table_of
from v3c.syntax import PayloadType
from v3c.syntax.codes import PREFIX_SEI_NAL_UNIT_TYPES, UNIT_TYPES_WITH_ATLAS_ID
from v3c.units import body_or_bytes

_MESSAGES_ABOUT_ATLASES = (
    PayloadType.ATLAS_OBJECT_ASSOCIATION,
    PayloadType.PACKED_INDEPENDENT_REGIONS,
    PayloadType.ATLAS_VIEW_ENABLED,
)


def select_atlases(
    document: Document, atlases: Collection[int] = (), groups: Collection[int] = ()
) -> None:
    """Keep the atlases that have one of these IDs, or are in one of these groups."""
    sets = [vps for _, vps in parameter_sets(document)]
    _require(document, "atlas", atlases, {j for vps in sets for j in vps.vps_atlas_id})
    _require(document, "group", groups, {g for vps in sets for g in _groups(vps)})
    dropped: dict[int, set[int]] = {}
    units = []
    for unit in document.units:
        header = unit.header
        if isinstance(vps := unit.payload, syntax.V3cParameterSet):
            kept = [
                k
                for k, (atlas, group) in enumerate(zip(vps.vps_atlas_id, _groups(vps), strict=True))
                if atlas in atlases or group in groups
            ]
            if not kept:
                raise UsageError(
                    f"{document.name}: the VPS in {unit.path} has none of the selected atlases; "
                    "leave its intra periods out with --periods"
                )
            before = set(vps.vps_atlas_id)
            _keep_atlases(vps, kept)
            dropped[vps.vps_v3c_parameter_set_id] = before - set(vps.vps_atlas_id)
        elif header.vuh_unit_type in UNIT_TYPES_WITH_ATLAS_ID and (
            header.vuh_atlas_id in dropped.get(header.vuh_v3c_parameter_set_id, ())
        ):
            continue
        units.append(unit)
    if len(units) < len(document.units):
        document.units = units
        _note_stale_messages(document)


def _require(document: Document, what: str, wanted: Collection[int], found: set[int]) -> None:
    if missing := set(wanted) - found:
        known = ", ".join(map(str, sorted(found)))
        raise UsageError(f"{document.name} has no {what} {min(missing)}; it has {known}")


def _groups(vps: syntax.V3cParameterSet) -> list[int]:
    """Without a group mapping, all atlases are in group 0."""
    mapped = vps.miv_extension.group_mapping.gm_group_id if vps.miv_extension else []
    return mapped or [0] * len(vps.vps_atlas_id)


def _keep_atlases(vps: syntax.V3cParameterSet, kept: list[int]) -> None:
    if len(kept) == len(vps.vps_atlas_id):
        return
    vps.vps_atlas_count_minus1 = len(kept) - 1
    _keep_entries(vps, kept)
    for extension in vps.vps_extension:
        if packed := extension.vps_packed_video_extension:
            _keep_entries(packed, kept)
        second = extension.vps_miv_2_extension
        vme = second.vps_miv_extension if second else extension.vps_miv_extension
        if vme and (mapping := vme.group_mapping).gm_group_count:
            group_ids = [mapping.gm_group_id[k] for k in kept]
            left = sorted(set(group_ids))
            mapping.gm_group_count = len(left)
            mapping.gm_group_id = [left.index(group) for group in group_ids]


def _keep_entries(structure: Structure, kept: list[int]) -> None:
    for name, field in table_of(type(structure)).fields.items():
        if field.depth and not name.startswith("vps_extension"):
            setattr(structure, name, [getattr(structure, name)[k] for k in kept])


def _note_stale_messages(document: Document) -> None:
    found = {
        message.payload_type
        for nal_unit in nal_units_of(document, *PREFIX_SEI_NAL_UNIT_TYPES)
        if isinstance(rbsp := body_or_bytes(nal_unit), syntax.SeiRbsp)
        for message in rbsp.sei_message
    }
    document.notes += (
        f"the {kind.name.lower()} SEI is unchanged, and may still name atlases that are gone"
        for kind in _MESSAGES_ABOUT_ATLASES
        if kind in found
    )
