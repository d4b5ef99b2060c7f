"""SEI NAL units and the messages in them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from v3c._engine.notation import b, byte_alignment, byte_sum, length, nested, while_more_rbsp_data
from v3c._engine.structure import Structure

if TYPE_CHECKING:
    from v3c.syntax.context import Context


class SeiMessage(Structure):
    """Clause 8.3.8."""

    def syntax(self, context: Context) -> None:
        self.payload_type: int = byte_sum()
        self.payload_size: int = byte_sum()
        with length(self.payload_size):
            self.reserved_payload_byte: bytes = b()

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
