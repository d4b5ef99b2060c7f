"""What a coded value means, in words or in real units."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from functools import cache

from v3c.dump.numbers import portable
from v3c.engine.element import Element
from v3c.syntax.afps import PARTITION_UNIT
from v3c.syntax.codes import labels
from v3c.syntax.views import QUATERNION_ONE

_BYTES_SHOWN = 32


def _depth(disparity: float) -> str:
    return f"depth {1 / disparity:.6g}" if disparity > 0 else "at infinity"


# The first pattern that an element's name contains gives its meaning.
_RULES: list[tuple[str, Callable[..., str]]] = [
    (r"size_precision_bytes_minus1$", lambda v: f"{v + 1}-byte sizes"),
    (r"log2_max_.*_minus4$", lambda v: f"counts modulo {2 ** (v + 4)}" if v < 60 else ""),
    (r"log2_patch_packing_block_size$", lambda v: f"blocks of {1 << v}x{1 << v}"),
    (r"^afti_partition_.*_minus1$", lambda v: f"{(v + 1) * PARTITION_UNIT} samples"),
    (r"^ath_.*_quantizer$", lambda v: f"steps of {1 << v}"),
    (r"bit_depth_minus1$", lambda v: f"{v + 1} bits"),
    (r"_minus1$", lambda v: f"means {v + 1}"),
    (r"_minus2$", lambda v: f"means {v + 2}"),
    (r"_plus1$", lambda v: f"means {v - 1}"),
    (r"^(ce_view|se_sensor|lse_light_source)_quat_", lambda v: f"{v / QUATERNION_ONE:.6g}"),
    (r"^vp_rotation_q", lambda v: f"{v / 2**14:.6g}"),
    (r"^vcp_.*_fov$", lambda v: f"{v / 2**16:.6g} degrees"),
    (r"^ci_erp_", lambda v: "degrees"),
    (r"^dq_(pivot_)?norm_disp", _depth),
]


@cache
def _rule(name: str) -> Callable[..., str] | None:
    return next((rule for pattern, rule in _RULES if re.search(pattern, name)), None)


def meaning(element: Element) -> str:
    """Empty if the value speaks for itself."""
    if element.enum:
        return labels(element.enum).get(element.value, "reserved")
    rule = _rule(element.name)
    return rule(element.value) if rule else ""


def value_text(element: Element, whole: bool = False) -> str:
    """The value on one line. Long runs of bytes are cut unless `whole`."""
    value = element.value
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float):
        return str(portable(value, element.width))
    if isinstance(value, bytes):
        if len(value) > _BYTES_SHOWN and not whole:
            return f"{value[:_BYTES_SHOWN].hex()}... ({len(value)} bytes)"
        return value.hex() or "(no bytes)"
    if value is None:
        return "(regular)"
    if element.descriptor == "st(v)":
        return json.dumps(value, ensure_ascii=not value.isprintable())
    return str(value) or "(no bits)"
