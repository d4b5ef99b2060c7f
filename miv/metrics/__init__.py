"""Picture quality, and Bjøntegaard deltas between rate-quality curves."""

from miv.metrics.averages import average, average_curves, average_scores
from miv.metrics.bjontegaard import Delta, bd_psnr, bd_rate
from miv.metrics.quality import METRICS, error_picture, label, measure, measure_video

__all__ = [
    "METRICS",
    "Delta",
    "average",
    "average_curves",
    "average_scores",
    "bd_psnr",
    "bd_rate",
    "error_picture",
    "label",
    "measure",
    "measure_video",
]
