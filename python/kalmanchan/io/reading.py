"""Reads IQ files a piece at a time."""

import functools
import os
import stat
from collections.abc import Iterator

import numpy as np

from . import sigmf_files, wav
from .formats import stated_format
from .inputs import Recording, chunk_source
from .layout import Layout, open_to_read
from .recognition import recognise

_GLANCES, _GLANCE_BYTES = 16, 1 << 13


class IqFile(Recording):
    """A raw, WAV or SigMF recording, with `format`, `samples` and `samp_rate` (None if raw).

    With no `format`, a raw file's extension decides, then its data; failing both it is cf32.
    Raises OSError if it cannot be read, and ValueError if it is damaged or has no samples.
    """

    def __init__(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        path = os.fspath(path)
        layout = sigmf_files.layout(path) or _plain_layout(path)
        looks_like = None if layout.format else recognise(_glance(path, layout.extents[0][1]))
        super().__init__(path, layout, choose_format(path, format, layout.format, looks_like))
        self.raw, self.looks_like = not layout.format, looks_like
        if not self.samples:
            fault = f"shorter than one {self.format} sample" if self.trailing_bytes else "empty"
            raise ValueError(f"{path} is {fault}")
        self.read(0, 1)


def choose_format(path: str, asked: str | None, in_header: str | None, seen: str | None) -> str:
    if in_header and asked and asked != in_header:
        raise ValueError(f"{path} says that it holds {in_header}, not {asked}")
    return in_header or stated_format(path, asked) or (seen != "text" and seen) or "cf32"


def _plain_layout(path: str) -> Layout:
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        kind = "a directory" if stat.S_ISDIR(status.st_mode) else "not a regular file"
        raise ValueError(f"{path} is {kind}")
    opener = functools.partial(open_to_read, path)
    with open(path, "rb") as file:
        if wav.is_wav(file.read(12)):
            header = wav.read_header(file, path)
            there = status.st_size - header.offset
            size = there if header.size is None else header.size
            extent, missing = (header.offset, min(size, there)), max(0, size - there)
            return Layout(opener, (extent,), header.format, header.samp_rate, missing)
    if path.lower().endswith(".wav") and status.st_size:
        raise ValueError(f"{path} has no WAV header; if it is raw, give it another extension")
    return Layout(opener, ((0, status.st_size),))


def _glance(path: str, size: int) -> bytes:
    """Pieces from all over a file, since it may begin with silence."""
    stride = max(_GLANCE_BYTES, size // _GLANCES // 16 * 16)
    with open(path, "rb") as file:
        return b"".join(os.pread(file.fileno(), _GLANCE_BYTES, at) for at in range(0, size, stride))


class iq_file_source(chunk_source):
    """Streams an `IqFile` as complex samples. `samp_rate` is the file's, or None if it is raw."""

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, repeat: bool = False
    ) -> None:
        file = IqFile(path, format)

        def laps() -> Iterator[np.ndarray]:
            yield from file.chunks()
            while repeat and len(file.read(0, 1)):
                yield from file.chunks()

        super().__init__("iq_file_source", laps)
        self.samp_rate = file.samp_rate
