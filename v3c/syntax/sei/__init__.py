"""Supplemental enhancement information."""

from v3c.syntax.sei.message import SeiMessage, SeiRbsp

__all__ = ["SeiMessage", "SeiRbsp"]
