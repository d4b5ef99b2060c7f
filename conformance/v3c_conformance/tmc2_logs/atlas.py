"""The three logs that TMC2 makes of the atlas data, byte for byte."""

from __future__ import annotations

from typing import NamedTuple

from v3c import syntax
from v3c.atlas.patches import AtlasFrame
from v3c_conformance.hashed_bytes import block_bytes, high_level_bytes, patch_bytes
from v3c_conformance.tmc2_logs.logs import md5
from v3c_conformance.tmc2_logs.sei import logged_messages


class AtlasLogs(NamedTuple):
    """What one frame adds to each log. The names are the ends of TMC2's file names."""

    hls_md5: str
    atlas_log: str
    tile_log: str


def atlas_logs(vps: syntax.V3cParameterSet, frame: AtlasFrame, atlas_id: int = 0) -> AtlasLogs:
    """TMC2's frame index is the order count, so it starts again in each group of frames."""
    heading = f"AtlasFrameIndex = {frame.coded.order_count}\n"
    messages = "".join(
        f"**********{title}***********\nSEI{payload_type:02}MD5 = {md5(data)}\n"
        for title, payload_type, data in logged_messages(frame.coded)
    )
    return AtlasLogs(
        f"{messages}{heading}HLSMD5 = {md5(high_level_bytes(frame))}\n",
        heading + _atlas_line(vps, frame, atlas_id),
        heading + _tile_lines(frame),
    )


def _atlas_line(vps: syntax.V3cParameterSet, frame: AtlasFrame, atlas_id: int) -> str:
    k, asps = vps.atlas_index(atlas_id), frame.coded.asps
    ai = vps.attribute_information[k]
    dimensions = [last + 1 for last in ai.ai_attribute_dimension_minus1] if ai else []
    width, height = asps.asps_frame_width, asps.asps_frame_height
    return (
        f"AtlasFrameOrderCntVal = {frame.coded.order_count},  AtlasFrameWidthMax =  {width}, "
        f"AtlasFrameHeightMax = {height}, AtlasID = {atlas_id}, ASPSFrameSize = {width * height}, "
        f"VPSMapCount = {vps.vps_map_count_minus1[k] + 1}, AttributeCount = {len(dimensions)}, "
        f"AttributeDimension = {dimensions[0] if dimensions else 0}, "
        f"NumTilesAtlasFrame = {len(frame.tiles)}, "
        f"AtlasTotalNumProjPatches = {len(frame.patches)}, "
        f"AtlasTotalNumRawPatches = {len(frame.raw_patches)}, "
        f"AtlasTotalNumEomPatches = {len(frame.eom_patches)},  "
        f"Atlas MD5 = {md5(patch_bytes(frame))}, Atlas B2P MD5 = {md5(block_bytes(frame))}\n"
    )


def _tile_lines(frame: AtlasFrame) -> str:
    tile_ids = frame.coded.afps.atlas_frame_tile_information.tile_ids
    headers = {t.atlas_tile_header.ath_id: t.atlas_tile_header for _, t in frame.coded.tiles}
    return "".join(
        f"TileID = {tile_id}, AtlasFrameOrderCntVal = {header.ath_atlas_frm_order_cnt_lsb}, "
        f"TileType = {header.ath_type:d}, TileOffsetX = {tile.x}, TileOffsetY = {tile.y}, "
        f"TileWidth = {tile.width}, TileHeight = {tile.height},  "
        f"Tile MD5 = {md5(patch_bytes(frame, index))}, "
        f"Tile B2P MD5 = {md5(block_bytes(frame, index))}\n"
        for index, (tile_id, tile) in enumerate(zip(tile_ids, frame.tiles, strict=True))
        if (header := headers.get(tile_id))
    )
