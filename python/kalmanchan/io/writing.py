"""Writes IQ files."""

import contextlib
import errno
import os
import tempfile
from collections.abc import Iterator, Sequence

import numpy as np

from .. import checks
from ..blocks.arrays import ChunkSink
from . import sigmf_files
from .formats import sample_format, stated_format
from .layout import Wrapping
from .wav import WavWrapping


def files_of(path: str) -> tuple[str, ...]:
    """All that writing to `path` makes. The samples go into the last."""
    return sigmf_files.pair(path) or (path,)


class IqWriter:
    """The extension picks raw, WAV or SigMF. The file is whole after every `write`.

    `drafts` are written in place of `files_of(path)`.
    """

    def __init__(
        self,
        path: str,
        format: str | None,
        samp_rate: float | None,
        overwrite: bool = False,
        drafts: Sequence[str] = (),
    ) -> None:
        name, files = path.lower(), drafts or files_of(path)
        is_wav, is_archive = name.endswith(".wav"), name.endswith(sigmf_files.ARCHIVE)
        if name.endswith(sigmf_files.COMPRESSED):
            raise ValueError(f"cannot write {path}: write a .sigmf archive, then compress it")
        self._format = sample_format(stated_format(path, format) or ("ci16" if is_wav else "cf32"))
        self.format = self._format.name
        self._wrapping, self._size, meta = Wrapping(), 0, b""
        if is_wav or is_archive or len(files) == 2:
            samp_rate = checks.number("samp_rate", samp_rate, 1, 1e12)
            if is_wav:
                self._wrapping = WavWrapping(self._format, samp_rate)
            else:
                meta = sigmf_files.metadata(self._format, samp_rate)
            if is_archive:
                self._wrapping = sigmf_files.ArchiveWrapping(path, meta)

        if not overwrite and (old := next(filter(os.path.lexists, files), None)):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), old)
        mode = "wb" if overwrite else "xb"
        if len(files) == 2:
            with open(files[0], mode) as file:
                file.write(meta)
        self._file = open(files[-1], mode)  # noqa: SIM115
        self._file.write(self._wrapping.header(0))
        self.write(np.empty(0, np.complex64))

    def write(self, samples: np.ndarray) -> None:
        self._size += self._file.write(self._format.encode(samples))
        self._file.flush()
        if header := self._wrapping.header(self._size):
            descriptor = self._file.fileno()
            os.pwrite(descriptor, self._wrapping.trailer(self._size), len(header) + self._size)
            os.pwrite(descriptor, header, 0)

    def close(self) -> None:
        self._file.close()


@contextlib.contextmanager
def drafts_of(paths: Sequence[str], overwrite: bool) -> Iterator[list[str]]:
    """Names to write under. Those written are moved into place at the end, so that a failure
    leaves no part of a file and loses no old one."""

    def check(path: str) -> None:
        if os.path.exists(path) and not os.path.isfile(path):
            raise ValueError(f"{path} is not a regular file")
        if os.path.lexists(path) and not overwrite:
            raise ValueError(f"{path} exists; --overwrite replaces it")

    with contextlib.ExitStack() as folders:
        drafts = []
        for path in paths:
            check(path)
            parent = os.path.dirname(os.path.realpath(path))
            if not os.path.basename(path) or not os.access(parent, os.W_OK | os.X_OK):
                raise ValueError(f"cannot write {path}: its folder is missing or read-only")
            folder = tempfile.TemporaryDirectory(dir=parent, prefix=".kalmanchan")
            drafts.append(os.path.join(folders.enter_context(folder), "draft"))
        yield drafts
        for path in paths:
            check(path)
        for draft, path in zip(drafts, paths, strict=True):
            if os.path.exists(draft):
                os.replace(draft, os.path.realpath(path))


class iq_file_sink(ChunkSink):
    """Writes complex samples; the integer formats clip at 1. The extension picks raw, WAV or SigMF,
    the last two of which need `samp_rate`; with no `format` it also picks that.

    Raises FileExistsError unless told to overwrite.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        overwrite: bool = False,
        samp_rate: float | None = None,
    ) -> None:
        # The file stays open for as long as the block lives, across stops and restarts.
        self._writer = IqWriter(os.fspath(path), format, samp_rate, overwrite)
        super().__init__("iq_file_sink", np.complex64)

    def take(self, items: np.ndarray) -> None:
        self._writer.write(items)
