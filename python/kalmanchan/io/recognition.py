"""Tells a raw recording's format from its bytes."""

import numpy as np

_FEWEST_BYTES = 2048
_TEXT = bytes(range(32, 127)) + b"\t\r\n"


def recognise(data: bytes) -> str | None:
    """The format, or "text", where the data make it plain. They must start on a sample."""
    rows = np.frombuffer(data, np.uint8, len(data) // 16 * 16).reshape(-1, 16)
    # Silence fits every format.
    octets = rows[rows.any(axis=1)].ravel()
    if len(octets) < _FEWEST_BYTES:
        return None
    if not octets.tobytes().translate(None, _TEXT) and (octets == ord("\n")).any():
        return "text"
    for name, part in (("cf32", "<f4"), ("cf64", "<f8")):
        if _are_floats(octets.view(part)):
            return name

    # I and Q are alike, but the two bytes of a 16-bit number are not.
    low, high = octets.view(np.int8).reshape(-1, 2).std(axis=0)
    # As angles, signed bytes gather at 0 and unsigned ones at half a turn.
    first, second = np.cos(2 * np.pi / 256 * octets.reshape(-1, 2)).mean(axis=0)
    if clipped := _clipped_format(octets):
        return clipped
    if max(first, second) < -0.2 and abs(octets.mean() - 127.5) < 16:
        return "cu8"
    if second > 0.2 and (high < 0.7 * low or low == 0 < high):
        return "ci16"
    if min(first, second) > 0.2 and abs(octets.view(np.int8).mean()) < 16 and high > 0:
        return "ci8"
    return None


def _clipped_format(octets: np.ndarray) -> str | None:
    """Clipped bytes pile up just where those of the other 8-bit format gather, but in a spike on
    a broad spread, and in I and Q alike."""
    counts = np.array([np.bincount(part, minlength=256) for part in octets.reshape(-1, 2).T])
    for name, top in (("ci8", 127), ("cu8", 255)):
        shares = np.roll(counts, -top, axis=1) / (len(octets) / 2)
        spike, beside, far = (
            shares[:, at].sum(axis=1) for at in (np.s_[:3], np.s_[3:6], np.s_[64:192])
        )
        if (spike > 0.05 + 4 * beside).all() and (far > 0.02).all():
            return name
    return None


def _are_floats(values: np.ndarray) -> bool:
    """Integers read as floats have exponents that are scattered, or else absurd."""
    with np.errstate(all="ignore"):
        octaves = np.log2(np.abs(values[values != 0]))
        return bool(len(octaves)) and bool(np.mean(np.abs(octaves + 10) < 45) > 0.9)
