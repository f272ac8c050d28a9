"""Reads IQ files a piece at a time."""

import dataclasses
import functools
import os
import stat
from collections.abc import Iterator

import numpy as np

from .. import checks
from . import headers, meta_sink, names, sigmf_files, wav
from .formats import stated_format
from .inputs import Recording, chunk_source
from .layout import Layout, chosen_channel, open_to_read
from .recognition import recognise

_GLANCES, _GLANCE_BYTES = 16, 1 << 13


class IqFile(Recording):
    """A recording: raw, WAV, SigMF, .sdriq, .npy or from a File Meta Sink. It has `format` and
    `samples`, and `samp_rate` and `freq_hz`, which are None unless its header or name states them.

    With no `format`, a raw file's name decides, then its data; failing both it is cf32.
    `channel` picks one of several, counting from 0; by default the first.
    Raises OSError if it cannot be read, and ValueError if it is damaged or has no samples.
    """

    def __init__(
        self, path: str | os.PathLike[str], format: str | None = None, *, channel: int | None = None
    ) -> None:
        path = os.fspath(path)
        if channel is not None:
            channel = checks.integer("channel", channel, 0, 1 << 16)
        layout = sigmf_files.layout(path, channel) or _plain_layout(path, format, channel)
        looks_like = None if layout.format else recognise(_glance(path, layout.extents[0][1]))
        format = choose_format(path, format, layout.format, looks_like)
        super().__init__(path, _with_name(layout, path), format)
        self.raw, self.looks_like = not layout.format, looks_like
        if not self.samples:
            fault = f"shorter than one {self.format} sample" if self.trailing_bytes else "empty"
            raise ValueError(f"{path} is {fault}")
        self.read(0, 1)


def choose_format(path: str, asked: str | None, in_header: str | None, seen: str | None) -> str:
    if in_header and asked and asked != in_header:
        raise ValueError(f"{path} says that it holds {in_header}, not {asked}")
    return in_header or stated_format(path, asked) or (seen != "text" and seen) or "cf32"


def _with_name(layout: Layout, path: str) -> Layout:
    """Fills in what the file's name tells and its header does not."""
    named, freq_hz = names.facts_in(path), layout.freq_hz
    # A WAV header has only 32 bits for the frequency.
    if named.freq_hz and freq_hz in (None, named.freq_hz % 2**32):
        freq_hz = named.freq_hz
    samp_rate = layout.samp_rate or named.samp_rate
    return dataclasses.replace(layout, samp_rate=samp_rate, freq_hz=freq_hz)


def _plain_layout(path: str, format: str | None, channel: int | None) -> Layout:
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        kind = "a directory" if stat.S_ISDIR(status.st_mode) else "not a regular file"
        raise ValueError(f"{path} is {kind}")
    chosen_channel(path, channel, 1)
    if layout := meta_sink.layout(path, format):
        return layout
    opener = functools.partial(open_to_read, path)
    with opener() as file:
        if not (header := headers.read_header(file, path, format)):
            if status.st_size:
                headers.check_needs_no_header(path)
            return Layout(opener, ((0, status.st_size),))
        there = max(0, status.st_size - header.offset)
        size = there if header.size is None else header.size
        if header.size_may_be_short:
            size = wav.true_size(file, header.offset, size, there)
    extent, missing = (header.offset, min(size, there)), max(0, size - there)
    return Layout(
        opener,
        (extent,),
        header.format,
        header.samp_rate,
        missing,
        header.freq_hz,
        header.gain,
        has_rate_field=header.has_rate_field,
    )


def _glance(path: str, size: int) -> bytes:
    """Pieces from all over a file, since it may begin with silence."""
    stride = max(_GLANCE_BYTES, size // _GLANCES // 16 * 16)
    pieces = []
    with open(path, "rb") as file:
        for at in range(0, size, stride):
            file.seek(at)
            pieces.append(file.read(_GLANCE_BYTES))
    return b"".join(pieces)


class iq_file_source(chunk_source):
    """Streams an `IqFile` as complex samples, and has its `samp_rate` and `freq_hz`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        format: str | None = None,
        repeat: bool = False,
        *,
        channel: int | None = None,
    ) -> None:
        file = IqFile(path, format, channel=channel)

        def laps() -> Iterator[np.ndarray]:
            yield from file.chunks()
            while repeat and len(file.read(0, 1)):
                yield from file.chunks()

        super().__init__("iq_file_source", laps)
        self.samp_rate, self.freq_hz = file.samp_rate, file.freq_hz
        for remark in file.remarks():
            self.logger.warn(repr(remark)[1:-1])
