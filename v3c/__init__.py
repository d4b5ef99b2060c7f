"""V3C bitstreams (ISO/IEC 23090-5): bits to structures and back."""

from v3c._version import __version__
from v3c.errors import Error, InputError, UsageError

__all__ = ["Error", "InputError", "UsageError", "__version__"]
