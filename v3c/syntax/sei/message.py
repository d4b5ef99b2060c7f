"""SEI NAL units and the messages in them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from v3c._engine.notation import (
    b,
    byte_alignment,
    byte_sum,
    length,
    nested,
    padding,
    while_more_rbsp_data,
)
from v3c._engine.structure import Structure
from v3c._engine.table import table_of
from v3c.syntax.codes import SUFFIX_SEI_NAL_UNIT_TYPES
from v3c.syntax.sei.codes import PayloadType
from v3c.syntax.sei.geometry import GeometryUpscalingParameters
from v3c.syntax.sei.viewing_space import ViewingSpace
from v3c.syntax.sei.viewport import ViewportCameraParameters, ViewportPosition

if TYPE_CHECKING:
    from v3c.syntax.context import Context


class SeiMessage(Structure):
    """Clauses 8.3.8 and F.2.1. At most one payload member is present."""

    def syntax(self, context: Context) -> None:
        self.payload_type: int = byte_sum(enum=PayloadType)
        self.payload_size: int = byte_sum()
        kind = None if context.nal_unit_type in SUFFIX_SEI_NAL_UNIT_TYPES else self.payload_type
        with length(self.payload_size):
            if kind == PayloadType.VIEWPORT_CAMERA_PARAMETERS:
                self.viewport_camera_parameters: ViewportCameraParameters | None = nested()
            elif kind == PayloadType.VIEWPORT_POSITION:
                self.viewport_position: ViewportPosition | None = nested()
            elif kind == PayloadType.VIEWING_SPACE:
                self.viewing_space: ViewingSpace | None = nested()
            elif kind == PayloadType.GEOMETRY_UPSCALING_PARAMETERS:
                self.geometry_upscaling_parameters: GeometryUpscalingParameters | None = nested()
            else:
                self.reserved_payload_byte: bytes = b()
            self.payload_trailing_bits: str | None = padding("1", "0", last=True)

    @classmethod
    def of(cls, payload: Structure) -> Self:
        """The message that carries `payload`, with the matching type."""
        for name, field in table_of(cls).fields.items():
            if field.kind is type(payload):
                return cls(payload_type=int(PayloadType[name.upper()]), **{name: payload})
        raise TypeError(f"{type(payload).__name__} is not an SEI payload")

    @property
    def payload(self) -> Structure | None:
        """The payload, whatever its type; None if the type is reserved."""
        return next((v for v in vars(self).values() if isinstance(v, Structure)), None)


class SeiRbsp(Structure):
    """Clause 8.3.6.4."""

    def syntax(self, context: Context) -> None:
        for _ in while_more_rbsp_data():
            self.sei_message: list[SeiMessage] = nested(context)
        self.rbsp_trailing_bits: str | None = byte_alignment(last=True)
