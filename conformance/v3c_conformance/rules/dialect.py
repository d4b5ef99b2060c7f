"""Streams whose syntax is not that of today's MIV or V-PCC."""

from __future__ import annotations

from v3c import NalUnit
from v3c.detection import Detection
from v3c.edit.upgrade import lacks_channel
from v3c.syntax import dialects
from v3c_conformance.recorder import Place
from v3c_conformance.rule import error, unchecked, warning

OUTDATED = error(
    "syntax-outdated",
    "The stream has the current syntax, not that of an earlier release of TMIV or TMC2.",
    "the history of TMIV and TMC2",
    "Upgrade it with 'v3c-edit fix'. This toolkit reads it as it is; other decoders may not.",
)
PRE_STANDARD = error(
    "syntax-pre-standard",
    "The stream has the syntax of the standard, not that of a draft.",
    "TMIV's and TMC2's writers",
    "It cannot be repaired. Decode it with the release that wrote it, and encode it again.",
)
MESH = unchecked(
    "mesh",
    "A V-DMC stream decodes to a mesh.",
    "This toolkit checks only its framing and its VPS; V-DMC's reference software does the rest.",
)
CHANNEL_MISSING = warning(
    "sei-channel-missing",
    "An attribute transformation has atp_dimension_minus1 + 1 channels.",
    "V-DMC's reader",
    "Add the last channel with 'v3c-edit fix', unless the stream is meant for TMC2 24.",
)


def check_dialect(place: Place, detection: Detection) -> None:
    """`place` is the VPS."""
    if detection.dialect is dialects.PRE_STANDARD:
        at = place / "profile_tier_level.ptl_reserved_0xfff_12bits"
        message = "the stream uses pre-standard (draft) V3C syntax, which cannot be read"
        at.require(PRE_STANDARD, False, 0xFFF, message=message)
    elif detection.dialect.mesh:
        message = "this is a V-DMC (dynamic mesh) stream, whose extensions and meshes are skipped"
        (place / "profile_tier_level.ptl_profile_toolset_idc").require(MESH, False, message=message)
    else:
        place.recorder.apply(PRE_STANDARD, OUTDATED)
        if not detection.is_outdated:
            return
        place.require(
            OUTDATED,
            False,
            "the current syntax",
            found=detection.writer,
            message=f"the syntax is outdated: it is that of {detection.writer}",
            cause=detection.doubt,
            topic=detection.dialect.name,
        )


def check_sei_layout(place: Place, nal_unit: NalUnit) -> None:
    if lacks_channel(nal_unit):
        message = "an attribute transformation lacks its last channel, as TMC2 24 writes it"
        place.require(CHANNEL_MISSING, False, message=message)
