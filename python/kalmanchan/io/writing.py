"""Writes IQ files."""

import os

import numpy as np

from ..blocks.arrays import ChunkSink
from .formats import format_for


class iq_file_sink(ChunkSink):
    """Writes complex samples; the integer formats clip at 1. With no `format`, the extension
    decides. Raises FileExistsError unless told to overwrite."""

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, overwrite: bool = False
    ) -> None:
        self._format = format_for(os.fspath(path), format)
        # The file stays open for as long as the block lives, across stops and restarts.
        self._file = open(path, "wb" if overwrite else "xb")  # noqa: SIM115
        super().__init__("iq_file_sink", np.complex64)

    def take(self, items: np.ndarray) -> None:
        self._file.write(self._format.encode(items))
        self._file.flush()
