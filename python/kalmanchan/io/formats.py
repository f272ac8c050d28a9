"""Sample formats: I then Q, with full scale at 1."""

import os
import re
from dataclasses import dataclass

import numpy as np

from .. import checks
from . import names

FORMATS = ("cf32", "ci16", "ci8", "cu8", "cf64", "ci32")

Bytes = bytes | bytearray | memoryview

_OTHER_EXTENSIONS = {
    **dict.fromkeys(("cfile", "fc32"), "cf32"),
    **dict.fromkeys(("cs16", "sc16"), "ci16"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
    **dict.fromkeys(("cs32", "sc32"), "ci32"),
    "fc64": "cf64",
}
_NAME = re.compile(r"c(f32|f64|i32|i24|i16|i8|u32|u16|u8)(_le|_be)?")


@dataclass(frozen=True)
class SampleFormat:
    name: str
    part: np.dtype
    sample_bytes: int
    full_scale: float = 1.0
    zero: float = 0.0

    def decode(self, data: Bytes, out: np.ndarray | None = None) -> np.ndarray:
        """Leaves out a trailing part of a sample. The samples go to the start of any `out`."""
        count = len(data) // self.sample_bytes * 2
        if self.name == "ci24":
            widened = np.zeros((count, 4), np.uint8)
            widened[:, 1:] = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
            parts = widened.view(self.part).ravel()
        else:
            parts = np.frombuffer(data, self.part, count)
        with np.errstate(all="ignore"):
            if out is None:
                values = parts.astype(np.float32, copy=False)
            else:
                values = out.view(np.float32)[:count]
                values[:] = parts
        if self.part.kind != "f":
            values -= self.zero
            values /= self.full_scale
        return values.view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.part.kind != "f":
            limits = np.iinfo(self.part)
            if limits.bits > 16:  # a float32 would round the largest number up, and it would wrap
                parts = parts.astype(np.float64)
            parts = np.rint(np.nan_to_num(parts).clip(-2, 2) * self.full_scale + self.zero)
            parts = parts.clip(limits.min, limits.max)
        return parts.astype(self.part, copy=False).tobytes()


def sample_format(name: str) -> SampleFormat:
    """By SigMF's name for it, in which "_le" may be left out; or ci24, which WAV files have."""
    if not (match := _NAME.fullmatch(name)):
        raise ValueError(f"{name!r} is not a type of complex samples")
    kind, size = match[1][0], int(match[1][1:]) // 8
    big_endian = match[2] == "_be" and size > 1
    part = np.dtype(f"{'>' if big_endian else '<'}{kind}{4 if size == 3 else size}")
    name = f"c{match[1]}{'_be' * big_endian}"
    if kind == "f":
        return SampleFormat(name, part, 2 * size)
    zero = np.iinfo(part).max / 2 if kind == "u" else 0
    return SampleFormat(name, part, 2 * size, zero or np.iinfo(part).max, zero)


def format_of_pairs(path: str, format: str, asked: str | None) -> str:
    """For a file that calls its numbers real. Only the user knows if they are I and Q in turn."""
    if asked != format:
        advice = f"; if they are I and Q in turn, give the format {format}" * (format in FORMATS)
        raise ValueError(f"{path} holds real numbers{advice}")
    return format


def stated_format(path: str, name: str | None) -> str | None:
    """The name, if there is one, or else the format that the file's extension or name gives."""
    if name:
        return checks.one_of("format", name, FORMATS)
    extension = os.path.splitext(path)[1][1:].lower()
    if extension in FORMATS:
        return extension
    return _OTHER_EXTENSIONS.get(extension) or names.facts_in(path).format
