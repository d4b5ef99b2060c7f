"""Turns the units of a stream into access units."""

from miv.decoder.decoder import Decoder, open

__all__ = ["Decoder", "open"]
