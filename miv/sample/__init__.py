"""A small scene of the project's own making, with exact depth: a courtyard by the sea."""

from miv.sample.rig import write_sample
from miv.sample.tracer import sample_views

__all__ = ["sample_views", "write_sample"]
