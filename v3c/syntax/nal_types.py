"""Which structure each type of NAL unit carries, and the context that it is coded in."""

from __future__ import annotations

from v3c import syntax
from v3c.engine.structure import Structure
from v3c.syntax.codes import SEI_NAL_UNIT_TYPES, TILE_NAL_UNIT_TYPES, NalUnitType
from v3c.syntax.context import Context
from v3c.syntax.dialects import CURRENT, Dialect

RBSP_TYPES: dict[int, type[Structure]] = {
    **dict.fromkeys(TILE_NAL_UNIT_TYPES, syntax.AtlasTileLayerRbsp),
    **dict.fromkeys(SEI_NAL_UNIT_TYPES, syntax.SeiRbsp),
    NalUnitType.NAL_ASPS: syntax.AtlasSequenceParameterSetRbsp,
    NalUnitType.NAL_AFPS: syntax.AtlasFrameParameterSetRbsp,
    NalUnitType.NAL_AUD: syntax.AccessUnitDelimiterRbsp,
    NalUnitType.NAL_V3C_AUD: syntax.AccessUnitDelimiterRbsp,
    NalUnitType.NAL_EOS: syntax.EndOfSequenceRbsp,
    NalUnitType.NAL_EOB: syntax.EndOfAtlasSubBitstreamRbsp,
    NalUnitType.NAL_FD: syntax.FillerDataRbsp,
    NalUnitType.NAL_AAPS: syntax.AtlasAdaptationParameterSetRbsp,
    NalUnitType.NAL_CASPS: syntax.CommonAtlasSequenceParameterSetRbsp,
    NalUnitType.NAL_CAF_IDR: syntax.CommonAtlasFrameRbsp,
    NalUnitType.NAL_CAF_TRIAL: syntax.CommonAtlasFrameRbsp,
}


def rbsp_type(nal_unit_type: int, dialect: Dialect) -> type[Structure] | None:
    """None if it stays bytes. V-DMC's tiles do, since even their headers go by its extensions."""
    is_opaque = dialect.mesh and nal_unit_type in TILE_NAL_UNIT_TYPES
    return None if is_opaque else RBSP_TYPES.get(nal_unit_type)


class StreamContexts:
    """The context of each atlas sub-bitstream, as a stream is read or written."""

    def __init__(self) -> None:
        self.dialect = CURRENT
        """That of the last VPS."""
        self._vps_by_id: dict[int, syntax.V3cParameterSet] = {}
        self._contexts: dict[tuple[int, int], Context] = {}

    def add_vps(self, vps: syntax.V3cParameterSet) -> None:
        self._vps_by_id[vps.vps_v3c_parameter_set_id] = vps

    def __getitem__(self, header: syntax.V3cUnitHeader) -> Context:
        context = self._contexts.get((header.vuh_unit_type, header.vuh_atlas_id), Context())
        vps = self._vps_by_id.get(header.vuh_v3c_parameter_set_id)
        return context._replace(vps=vps, dialect=self.dialect)

    def __setitem__(self, header: syntax.V3cUnitHeader, context: Context) -> None:
        self._contexts[header.vuh_unit_type, header.vuh_atlas_id] = context
