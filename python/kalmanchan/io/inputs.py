"""What a receiver needs of its samples, whether they come from a file, a stream or a radio."""

import dataclasses
import functools
import io
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..blocks.arrays import ChunkSource
from ..blocks.python_block import WORK_DONE, PythonBlock
from .formats import Bytes, sample_format
from .layout import Header, Layout

_CHUNK_SAMPLES = 1 << 16
# Each piece wakes every Python block downstream, and waits for the interpreter's lock.
_FILL_SAMPLES = 1 << 18
_MAX_WINDOWS = 24


class chunk_source(ChunkSource):
    def __init__(self, name: str, chunks: Callable[[], Iterator[np.ndarray]]) -> None:
        self._make_chunks = chunks
        super().__init__(name, np.complex64)

    def chunks(self) -> Iterator[np.ndarray]:
        return self._make_chunks()


class _FilledSource(PythonBlock):
    """`fills` gets a function for the block's free buffer, writes there, and yields how much."""

    def __init__(self, fills: Callable[[Callable[[], np.ndarray]], Iterator[int]]) -> None:
        super().__init__("iq_input", [], [np.complex64])
        self.set_min_output_buffer(0, 2 * _FILL_SAMPLES)
        self._free = free = [np.empty(0, np.complex64)]
        self._counts = fills(lambda: free[0])

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        self._free[0] = outputs[0][:_FILL_SAMPLES]
        return next(self._counts, 0) or WORK_DONE


class IqInput:
    """`path` names it in messages. `samp_rate` and the centre `freq_hz` are None unless the input
    states them."""

    live = False  # it can be read only once, and may have no end

    def __init__(self, path: str, format: str, samp_rate: float | None = None) -> None:
        self.path, self.samp_rate = path, samp_rate
        self.freq_hz: float | None = None
        self.swap_iq = False
        self.limit: int | None = None  # the most samples to give
        self.trailing_bytes = 0
        self.raw = False  # nothing but the data tell its format
        self.looks_like: str | None = None
        self._format, self._gain = sample_format(format), 1.0
        self.has_rate_field = True

    @property
    def format(self) -> str:
        return self._format.name

    def chunks(self) -> Iterator[np.ndarray]:
        """All the samples, as complex64."""
        raise NotImplementedError

    def reread(self, format: str) -> "Recording":
        """As much as can be read again, taken to be in this format."""
        raise NotImplementedError

    def files(self) -> list[str]:
        """Those that it is read from."""
        return [self.path] if os.path.isfile(self.path) else []

    def block(self) -> Any:
        return chunk_source("iq_input", self.chunks)

    def stop(self) -> None:
        """Makes a live input end soon. Any thread may call it."""

    def close(self) -> None:
        pass

    def counts(self) -> dict[str, int]:
        raise NotImplementedError

    def remarks(self) -> list[str]:
        """What was wrong with the input."""
        if not self.trailing_bytes:
            return []
        return [
            f"{self.path} ends in the middle of a {self.format} sample: "
            f"it is truncated{' or in another format' * self.raw}"
        ]

    def _adopt(self, stated: Header | Layout) -> None:
        self.samp_rate, self.freq_hz = stated.samp_rate or None, stated.freq_hz
        self._gain, self.has_rate_field = stated.gain, stated.has_rate_field

    def _decode(self, data: Bytes) -> np.ndarray:
        samples = self._format.decode(data)
        if self._gain != 1:
            samples = samples * np.float32(self._gain)
        if self.swap_iq:
            return samples.view(np.float32).reshape(-1, 2)[:, ::-1].ravel().view(np.complex64)
        return samples


class Recording(IqInput):
    """Samples that can be read anywhere, a piece at a time."""

    def __init__(self, path: str, layout: Layout, format: str) -> None:
        super().__init__(path, format)
        self._adopt(layout)
        self._layout, self._stride = layout, layout.channels * self._format.sample_bytes
        self._bytes = sum(size for _, size in layout.extents)
        self.trailing_bytes = self._bytes % self._stride

    @staticmethod
    def in_memory(path: str, data: bytes, format: str) -> "Recording":
        return Recording(path, Layout(lambda: io.BytesIO(data), ((0, len(data)),)), format)

    @property
    def samples(self) -> int:
        whole = self._bytes // self._stride
        return whole if self.limit is None else min(whole, self.limit)

    def read(self, start: int, count: int) -> np.ndarray:
        """Up to `count` samples, as complex64."""
        return self._decode(b"".join(self._pieces(start, count)))

    def chunks(self) -> Iterator[np.ndarray]:
        return map(self._decode, self._pieces(0, self.samples))

    def block(self) -> Any:
        if self._layout.channels > 1 or self.swap_iq:
            return super().block()
        return _FilledSource(self._fill)

    def _fill(self, free: Callable[[], np.ndarray]) -> Iterator[int]:
        """Allocates nothing, and reads GNU Radio's own format straight into its buffer."""
        stride, is_native = self._stride, self._format.part == np.float32
        stored = memoryview(bytearray(0 if is_native else _FILL_SAMPLES * stride))

        def room() -> memoryview:
            return free().view(np.uint8).data if is_native else stored[: len(free()) * stride]

        for data in self._stored(0, self.samples * stride, room):
            samples = free()[: len(data) // stride]
            if not is_native:
                self._format.decode(data, samples)
            if self._gain != 1:
                samples *= np.float32(self._gain)
            yield len(samples)

    def windows(self, length: int) -> Iterator[np.ndarray]:
        """A few stretches from all over it, to search for a signal."""
        count = min(-(-self.samples // length), _MAX_WINDOWS)
        starts = np.linspace(0, max(0, self.samples - length), count).astype(int)
        # Widely spaced windows come first, so that a signal that fades or starts late is met early.
        for first in (0, 2, 1, 3):
            yield from (self.read(int(start), length) for start in starts[first::4])

    def reread(self, format: str) -> "Recording":
        again = Recording(self.path, dataclasses.replace(self._layout, samp_rate=None), format)
        again.swap_iq, again.limit = self.swap_iq, self.limit
        return again

    def loudest(self, count: int) -> "Recording":
        """A stretch of `count` samples that is likely to hold the signal."""

        def level(start: int) -> float:
            with np.errstate(all="ignore"):
                return float(np.median(np.nan_to_num(np.abs(self.read(start, 4096)))))

        starts = np.unique(np.linspace(0, max(0, self.samples - count), 8).astype(int))
        data = b"".join(self._pieces(max(map(int, starts), key=level), count))
        excerpt = Recording.in_memory(self.path, data, self.format)
        excerpt.swap_iq, excerpt._gain = self.swap_iq, self._gain
        return excerpt

    def counts(self) -> dict[str, int]:
        return {"samples": self.samples}

    def files(self) -> list[str]:
        names = dict.fromkeys((self.path, *self._layout.files))
        return [name for name in names if os.path.isfile(name)]

    def remarks(self) -> list[str]:
        missing = self._layout.missing_bytes
        cut = f"{self.path} is truncated: its header promises {missing} more bytes"
        return [*self._layout.remarks, *([cut] if missing else super().remarks())]

    def _pieces(self, start: int, count: int) -> Iterator[Bytes]:
        """Whole samples of the chosen channel."""
        stride, channels = self._stride, self._layout.channels
        wanted = min(count, self.samples - start) * stride
        piece_bytes = _CHUNK_SAMPLES // channels * stride
        room = functools.partial(_new_room, max(0, min(wanted, piece_bytes)))
        for data in self._stored(start * stride, wanted, room):
            if channels == 1:
                yield data
            else:
                turns = np.frombuffer(data, np.uint8, len(data) // stride * stride)
                by_channel = turns.reshape(-1, channels, self._format.sample_bytes)
                yield by_channel[:, self._layout.channel].tobytes()

    def _stored(self, skip: int, left: int, room: Callable[[], memoryview]) -> Iterator[memoryview]:
        """The bytes of the extents. Each piece fills a `room()`, however short the extents are."""
        piece, filled = memoryview(b""), 0
        file: Any
        with self._layout.open() as file:
            for offset, size in self._layout.extents:
                if left <= 0:
                    break
                wanted = min(size - skip, left)
                if wanted > 0:
                    file.seek(offset + skip)
                while wanted > 0:
                    piece = piece if filled else room()
                    if not (count := file.readinto(piece[filled : filled + wanted])):
                        break
                    wanted, left, filled = wanted - count, left - count, filled + count
                    if filled == len(piece):
                        yield piece
                        filled = 0
                skip = max(0, skip - size)
        if filled:
            yield piece[:filled]


def _new_room(size: int) -> memoryview:
    return np.empty(size, np.uint8).data
