"""Viewports from decoded access units or from uncoded views. Importing this imports numba."""

from miv.renderer.renderer import Renderer
from miv.renderer.viewport import Viewport

__all__ = ["Renderer", "Viewport"]
