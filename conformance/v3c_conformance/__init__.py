"""Checks of V3C and MIV streams."""
