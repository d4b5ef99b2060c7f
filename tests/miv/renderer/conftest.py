"""Scenes and access units made by hand, so that the right answer is known."""

import numpy as np
import pytest

from miv import AccessUnit, Atlas, Camera, DepthQuantization, Perspective, Pose, SourceView, View
from v3c import syntax
from v3c_codec import Frame


class Make:
    @staticmethod
    def camera(y=0.0, width=64, height=32, name="c"):
        """With a focal length of 40, a point at depth z moves 40 y / z samples to the right."""
        return Camera(
            name, width, height, Perspective((40, 40), (width / 2, height / 2)), Pose((0, y, 0))
        )

    @staticmethod
    def frame(luma, cb=512, cr=512, bits=10):
        luma = np.array(luma, np.uint16, order="C")
        shape = tuple((side + 1) // 2 for side in luma.shape)
        return Frame((luma, *(np.full(shape, c, np.uint16) for c in (cb, cr))), bits)

    @staticmethod
    def noise(height, width, seed=0):
        return np.random.default_rng(seed).integers(64, 940, (height, width))

    def source(self, camera, luma, disparity, **chroma):
        shape = camera.height, camera.width
        texture = self.frame(np.broadcast_to(luma, shape), **chroma)
        return SourceView(camera, texture, np.full(shape, disparity, np.float32), (0.5, 20))

    def view(self, view_id=0, camera=None, threshold=0, **more):
        """A geometry level g stands for a disparity of 0.1 + g / 1000."""
        quantization = DepthQuantization(0.1, 1.123, threshold)
        return View(view_id, camera or self.camera(name=f"v{view_id}"), quantization, **more)

    @staticmethod
    def atlas(patches, video, size=(64, 32), atlas_id=0, **extension):
        asps = syntax.AtlasSequenceParameterSetRbsp(
            asps_frame_width=size[0],
            asps_frame_height=size[1],
            asps_geometry_2d_bit_depth_minus1=9,
            asps_log2_patch_packing_block_size=3,
            asps_miv_extension=syntax.AspsMivExtension(**extension),
        )
        blocks = np.full((size[1] // 8, size[0] // 8), -1, np.int32)
        for index, p in enumerate(patches):
            blocks[p.y // 8 : (p.y + p.height) // 8, p.x // 8 : (p.x + p.width) // 8] = index
        loaders = {
            name: frame if callable(frame) else lambda frame=frame: frame
            for name, frame in video.items()
        }
        afps = syntax.AtlasFrameParameterSetRbsp()
        return Atlas(atlas_id, asps, afps, tuple(patches), blocks, loaders)

    @staticmethod
    def unit(views, atlases, sei=(), extension=None, noisy=False):
        count = len(atlases)
        attributes = syntax.AttributeInformation(
            ai_attribute_count=2,
            ai_attribute_type_id=[0, 2],
            ai_attribute_2d_bit_depth_minus1=[9, 9],
            ai_attribute_msb_align_flag=[False, False],
        )
        occupancy = syntax.OccupancyInformation(
            oi_occupancy_2d_bit_depth_minus1=9, oi_lossy_occupancy_compression_threshold=100
        )
        vps = syntax.V3cParameterSet(
            vps_atlas_id=[atlas.atlas_id for atlas in atlases],
            vps_geometry_video_present_flag=["geometry" in atlas.video for atlas in atlases],
            occupancy_information=[occupancy] * count,
            geometry_information=[syntax.GeometryInformation(gi_geometry_2d_bit_depth_minus1=9)]
            * count,
            attribute_information=[attributes] * count,
            vps_extension=[extension] if extension else [],
        )
        casps = syntax.CommonAtlasSequenceParameterSetRbsp(
            casps_miv_extension=syntax.CaspsMivExtension(casme_depth_low_quality_flag=noisy)
        )
        return AccessUnit(0, 0, vps, casps, tuple(views), tuple(atlases), sei=tuple(sei))

    def video(self, luma, levels, shape=(32, 64), **chroma):
        texture = self.frame(np.broadcast_to(luma, shape), **chroma)
        geometry = self.frame(levels if np.ndim(levels) else np.full(shape, levels))
        return {"attribute0": texture, "geometry": geometry}


@pytest.fixture(scope="session")
def make():
    return Make()
