"""What the encoder and the renderer do about poor depth in uncoded views."""

CAPTURE = 0.5
"""The mismatch from which views are taken to come from real cameras."""
