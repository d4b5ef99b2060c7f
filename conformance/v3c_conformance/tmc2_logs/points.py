"""What TMC2 logs of the pictures and the points of a frame, byte for byte."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from v3c import syntax
from v3c.components import Component
from v3c.syntax import UnitType
from v3c_codec import Frame
from v3c_conformance.tmc2_logs.logs import md5
from vpcc import PointCloud
from vpcc.reconstruct.nominal import to_nominal


def checksum(cloud: PointCloud) -> str:
    """Of the sorted points. With colours, those at one place merge into their floored mean."""
    positions = cloud.positions.astype("<i2")
    keys = np.zeros(len(cloud), np.int64)
    for column in positions.T:
        keys = (keys << 16) + column
    order = np.argsort(keys)
    if cloud.colors is None or not len(cloud):
        return md5(positions.take(order, 0).tobytes())
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys[order[0]] - 1))
    sums = np.add.reduceat(cloud.colors.take(order, 0), starts, dtype=np.uint32)
    means = (sums // np.diff(starts, append=len(cloud))[:, None]).astype(np.uint8)
    return md5(positions.take(order[starts], 0).tobytes() + means.tobytes())


def unsmoothed_lines(order_count: int, counts: tuple[int, int, int], digest: str) -> str:
    projected, raw, eom = counts
    return (
        f"AtlasFrameIndex = {order_count}\nPointCloudFrameOrderCntVal = {order_count}, "
        f"NumProjPoints = {projected}, NumRawPoints = {raw}, NumEomPoints = {eom}, "
        f"MD5 checksum = {digest}\n"
    )


def smoothed_lines(order_count: int, digest: str) -> str:
    return f"AtlasFrameIndex = {order_count}\n MD5 checksum = {digest}\n"


def video_title(vps: syntax.V3cParameterSet, video: Component) -> str:
    place = f"MapIdx = {video.map_index}, AuxiliaryVideoFlag = {video.auxiliary:d}\n"
    if video.unit_type == UnitType.V3C_OVD:
        return f"Occupancy\n{place}"
    k = vps.atlas_index(video.atlas_id)
    if video.unit_type != UnitType.V3C_AVD or not (ai := vps.attribute_information[k]):
        return place if video.auxiliary else f"Geometry\n{place}"
    is_numbered = vps.vps_multiple_map_streams_present_flag[k] and not video.auxiliary
    return (
        f"Attribute\nAttrIdx = {video.attribute_index * is_numbered}, "
        f"AttrPartIdx = {video.partition_index}, "
        f"AttrTypeID = {ai.ai_attribute_type_id[video.attribute_index]:d}, {place}"
    )


def picture_line(vps: syntax.V3cParameterSet, video: Component, index: int, frame: Frame) -> str:
    hashes = (f" MD5checksumChan{c} = {h}" for c, h in enumerate(_planes(vps, video, frame)))
    return f" IdxOutOrderCntVal = {index}, {', '.join(hashes)} \n"


def _planes(vps: syntax.V3cParameterSet, video: Component, frame: Frame) -> Iterator[str]:
    """As HM hands them to TMC2: in 8 bits if they stand for 8, and 4:4:4 as R, G and B."""
    k, is_occupancy = vps.atlas_index(video.atlas_id), video.unit_type == UnitType.V3C_OVD
    gi, ai, bits = vps.geometry_information[k], vps.attribute_information[k], 8
    if gi and video.unit_type == UnitType.V3C_GVD:
        bits = gi.gi_geometry_2d_bit_depth_minus1 + 1
    elif ai and video.unit_type == UnitType.V3C_AVD:
        bits = ai.ai_attribute_2d_bit_depth_minus1[video.attribute_index] + 1
    planes = (to_nominal(frame, 8) if bits == 8 else frame).planes
    for c in (2, 0, 1) if frame.chroma_format == "444" else range(len(planes)):
        yield md5(planes[c].astype("u1" if is_occupancy else "<u2").tobytes())
