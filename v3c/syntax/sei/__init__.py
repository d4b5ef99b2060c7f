"""Supplemental enhancement information."""
