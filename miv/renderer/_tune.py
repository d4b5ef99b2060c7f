"""Parameters of the view weighting synthesizer."""

import numpy as np

NAMES = {
    "tol": 0.04, "parallax": 1.0, "power": 1.0, "skip": 0.1, "impure": 0.1, "cubic": -0.75,
    "steep": 1.0, "pool": 2, "overload": 1e9, "layer": 0.03, "least": 0.4, "mix": 0.0,
    "refine": 0, "res": 1.0, "border": 8, "bias": 0.0, "prefer": 8.0, "wide": 0.0, "a": 0, "b": 0,
    "edge": 0.05, "chroma": 1.0, "noise": 10, "unsure": 0.3, "inner": 0.05, "outer": 3.8,
}  # fmt: skip
T = np.array(list(NAMES.values()), np.float32)
(TOL, PARALLAX, POWER, SKIP, IMPURE, CUBIC, STEEP, POOL, OVERLOAD, LAYER, LEAST, MIX,
 REFINE, RES, BORDER, BIAS, PREFER, WIDE, TA, TB,
 EDGE, CHROMA, NOISE, UNSURE, INNER, OUTER) = range(len(T))  # fmt: skip
