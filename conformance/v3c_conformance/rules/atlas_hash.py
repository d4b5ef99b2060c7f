"""The decoded atlas information hash SEI message.

Only TMC2 computes these hashes, and it does so with slips: it hashes patches in blocks, keeps one
byte of each block's patch index, and its CRC sees one byte in four. So a hash is accepted if it
fits either TMC2's bytes or the same fields without the slips.
"""

from __future__ import annotations

import binascii
import hashlib
from collections.abc import Iterator

from v3c import Structure, syntax
from v3c.atlas.patches import AtlasFrame
from v3c.syntax.sei.codes import HashType
from v3c_codec.block_map import block_to_patch_map
from v3c_conformance.hashed_bytes import block_bytes, high_level_bytes, patch_bytes
from v3c_conformance.recorder import Place, Recorder
from v3c_conformance.rule import TMC2, error
from v3c_conformance.rules.decoding import PATCH_FAULTS
from v3c_conformance.rules.sei import REFERENCE, messages_of

# With TMC2's slips or not, and with the fields of the V-PCC application or not.
_READINGS = ((True, True), (False, True), (False, False))
_BEFORE_TMC2_22 = (True, True, True)

HASH = error(
    "atlas-hash",
    "A decoded atlas information hash matches the atlas frame that it follows.",
    TMC2,
    "Compute the hash again after any edit, or remove the message.",
    after=PATCH_FAULTS,
)


def digest(data: bytes, hash_type: int) -> bytes | int:
    if hash_type == HashType.MD5:
        return hashlib.md5(data, usedforsecurity=False).digest()
    if hash_type == HashType.CRC:
        return binascii.crc_hqx(data, 0x1D0F)  # As 0xFFFF with two zero bytes appended.
    return sum(byte ^ (i ^ i >> 8) & 0xFF for i, byte in enumerate(data)) % 2**32


def stored_hash(hashed: Structure, hash_type: int) -> tuple[str, bytes | int]:
    """The name and value of the one element of a hash structure."""
    suffix = HashType(hash_type).name.lower()
    return next(item for item in vars(hashed).items() if item[0].endswith(suffix))


def check_hashes(recorder: Recorder, frame: AtlasFrame) -> None:
    found = messages_of(recorder, frame.coded, syntax.DecodedAtlasInformationHash)
    if (first := next(found, None)) is None:
        return
    place, sei = first  # A frame has one such message.
    has_block_map = block_to_patch_map(frame, lambda fault: None) is not None

    def compare(name: str, hashed: Structure | None, candidates: Iterator[bytes]) -> None:
        if hashed and sei.daih_hash_type in tuple(HashType):
            _compare(place / name, hashed, sei.daih_hash_type, candidates)

    def patches(tile_index: int | None) -> Iterator[bytes]:
        return (patch_bytes(frame, tile_index, *reading) for reading in _READINGS)

    def blocks(tile_index: int | None) -> Iterator[bytes]:
        return (block_bytes(frame, tile_index, slips) for slips in (True, False) if has_block_map)

    high_level = (high_level_bytes(frame, *reading) for reading in (*_READINGS, _BEFORE_TMC2_22))
    compare("decoded_high_level_hash", sei.decoded_high_level_hash, high_level)
    compare("decoded_atlas_hash", sei.decoded_atlas_hash, patches(None))
    compare("decoded_atlas_b2p_hash", sei.decoded_atlas_b2p_hash, blocks(None))
    tile_ids = frame.coded.afps.atlas_frame_tile_information.tile_ids
    for t, tile_id in enumerate(sei.daih_tile_id[: len(tile_ids)]):
        at = place / f"daih_tile_id[{t}]"
        if at.require(REFERENCE, tile_id in tile_ids, "a tile ID of the AFPS"):
            index = tile_ids.index(tile_id)
            compare(f"decoded_atlas_tile_hash[{t}]", sei.decoded_atlas_tile_hash[t], patches(index))
            name = f"decoded_atlas_tile_b2p_hash[{t}]"
            compare(name, sei.decoded_atlas_tile_b2p_hash[t], blocks(index))


def _compare(place: Place, hashed: Structure, hash_type: int, candidates: Iterator[bytes]) -> None:
    name, value = stored_hash(hashed, hash_type)
    digests = []
    for data in candidates:
        digests.append(digest(data, hash_type))
        if hash_type == HashType.CRC:
            sparse = bytearray(len(data))
            sparse[::4] = data[::4]
            digests.append(digest(bytes(sparse), hash_type))
        if value in digests:
            break
    if digests:
        expected = digests[0].hex() if isinstance(digests[0], bytes) else digests[0]
        cause = "the atlas data was changed after the hash was made"
        (place / name).require(HASH, value in digests, expected, cause=cause)
