"""Video sub-bitstreams to frames and back."""

from v3c_codec.frame import Frame

__all__ = ["Frame"]
