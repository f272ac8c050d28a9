"""Raw sample formats: I then Q, little-endian, with full scale at 1."""

import os
from dataclasses import dataclass

import numpy as np

from .. import checks


@dataclass(frozen=True)
class SampleFormat:
    name: str
    part: np.dtype
    full_scale: float = 1.0
    zero: float = 0.0

    @property
    def sample_bytes(self) -> int:
        return 2 * self.part.itemsize

    def decode(self, data: bytes) -> np.ndarray:
        """Leaves out a trailing part of a sample."""
        parts = np.frombuffer(data, self.part, len(data) // self.sample_bytes * 2)
        values = parts.astype(np.float32, copy=False)
        if self.part.kind != "f":
            values -= self.zero
            values /= self.full_scale
        return values.view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.part.kind != "f":
            limits = np.iinfo(self.part)
            parts = np.rint(np.nan_to_num(parts) * self.full_scale + self.zero)
            parts = parts.clip(limits.min, limits.max)
        return parts.astype(self.part).tobytes()


_FORMATS = {
    sample_format.name: sample_format
    for sample_format in (
        SampleFormat("cf32", np.dtype("<f4")),
        SampleFormat("ci16", np.dtype("<i2"), 32767),
        SampleFormat("ci8", np.dtype("i1"), 127),
        SampleFormat("cu8", np.dtype("u1"), 127.5, 127.5),
    )
}
_OTHER_EXTENSIONS = {"cs16": "ci16", "sc16": "ci16", "cs8": "ci8", "sc8": "ci8"}

FORMATS = tuple(_FORMATS)


def format_for(path: str, name: str | None) -> SampleFormat:
    """The named format; without a name, the one that the file's extension names, or else cf32."""
    if name:
        return _FORMATS[checks.one_of("format", name, FORMATS)]
    extension = os.path.splitext(path)[1][1:].lower()
    return _FORMATS.get(_OTHER_EXTENSIONS.get(extension, extension), _FORMATS["cf32"])
