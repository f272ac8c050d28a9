"""Reads IQ files a piece at a time."""

import os
import stat
from collections.abc import Iterator

import numpy as np

from ..blocks.arrays import ChunkSource
from .formats import format_for

_CHUNK_SAMPLES = 1 << 16


class IqFile:
    """A raw recording. Raises OSError if it cannot be read and ValueError if it has no samples."""

    def __init__(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        self.path = os.fspath(path)
        self._format = format_for(self.path, format)
        status = os.stat(self.path)
        if not stat.S_ISREG(status.st_mode):
            kind = "a directory" if stat.S_ISDIR(status.st_mode) else "not a regular file"
            raise ValueError(f"{self.path} is {kind}")
        self.samples, self.trailing_bytes = divmod(status.st_size, self._format.sample_bytes)
        if not self.samples:
            fault = f"shorter than one {self.format} sample" if status.st_size else "empty"
            raise ValueError(f"{self.path} is {fault}")
        self.read(0, 1)

    @property
    def format(self) -> str:
        return self._format.name

    def read(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples, as complex64."""
        with open(self.path, "rb") as file:
            file.seek(start * self._format.sample_bytes)
            return self._format.decode(file.read(count * self._format.sample_bytes))

    def chunks(self) -> Iterator[np.ndarray]:
        with open(self.path, "rb") as file:
            while data := file.read(_CHUNK_SAMPLES * self._format.sample_bytes):
                yield self._format.decode(data)


class iq_file_source(ChunkSource):
    """Streams a recording as complex samples. With no `format`, the extension decides."""

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, repeat: bool = False
    ) -> None:
        self._file, self._repeat = IqFile(path, format), repeat
        super().__init__("iq_file_source", np.complex64)

    def chunks(self) -> Iterator[np.ndarray]:
        yield from self._file.chunks()
        while self._repeat:
            yield from self._file.chunks()
