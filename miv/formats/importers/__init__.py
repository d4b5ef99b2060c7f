"""People's own captures as sequences. Importing this package imports numba."""

from miv.formats.importers.capture import ImportSettings
from miv.formats.importers.importer import import_capture

__all__ = ["ImportSettings", "import_capture"]
