"""A user's file as the payload: numbered frames, sent round and round.

A frame is the sync word, a byte that picks the whitening, and then, whitened: the version, the
file's CRC-32 and size, the frame's number, 128 bytes of the file, and the CRC-32 of those. Numbers
are big-endian, and bytes go most significant bit first. So each frame stands on its own.
"""

import hashlib
import itertools
import os
import struct
import threading
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import numpy as np

from ..blocks.arrays import ChunkSink, ChunkSource

_VERSION = 1
_SYNC = bytes.fromhex("1acffc1d")  # of CCSDS 131.0-B
_HEADER = struct.Struct(">BIII")
_DATA_BYTES = 128
_BODY_BYTES = _HEADER.size + _DATA_BYTES + 4
_MAX_FILE_BYTES = 2**32 - 1
_BATCH_FRAMES = 64
_SEARCHED_BITS = 60_000  # at a time, so that no array is large
_RANGES_SHOWN = 8

FRAME_BITS = 8 * (len(_SYNC) + 1 + _BODY_BYTES)

_SYNC_BITS = np.unpackbits(np.frombuffer(_SYNC, np.uint8)).tobytes()
# Wherever the sync word starts, one of these lies on a whole word of 16 bits.
_IN_SYNC = np.zeros(1 << 16, bool)
_IN_SYNC[[int.from_bytes(_SYNC, "big") >> shift & 0xFFFF for shift in range(1, 17)]] = True
_WHITENING = [
    int.from_bytes(hashlib.shake_128(bytes([n])).digest(_BODY_BYTES), "big") for n in range(256)
]


def _whiten(body: bytes, seed: int) -> bytes:
    return (int.from_bytes(body, "big") ^ _WHITENING[seed]).to_bytes(_BODY_BYTES, "big")


def _sync_places(bits: np.ndarray) -> Iterator[int]:
    """In order. A search through bytes that are only 0 and 1 would take ten times as long."""
    words = np.packbits(bits[: len(bits) // 16 * 16]).view(">u2")
    for word in np.flatnonzero(_IN_SYNC[words]).tolist():
        first = max(16 * word - 15, 0)
        near = bits[first : 16 * word + len(_SYNC_BITS)].tobytes()
        if (at := near.find(_SYNC_BITS)) >= 0:
            yield first + at


def _frames_in(size: int) -> int:
    return max(1, -(-size // _DATA_BYTES))


def _crc_of(file: IO[bytes]) -> int:
    crc = file.seek(0)
    while data := file.read(1 << 20):
        crc = zlib.crc32(data, crc)
    return crc


class PayloadFile:
    """A file to send. One lap of it is `bits` long."""

    def __init__(self, path: str) -> None:
        if not path:
            raise ValueError("name the file to send")
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise ValueError(f"the payload must be a regular file, which {path} is not")
        self._path, self._size = path, os.stat(path).st_size
        if self._size > _MAX_FILE_BYTES:
            raise ValueError(f"the payload must be under 4 GiB, which {path} is not")
        with open(path, "rb") as file:
            self._crc = _crc_of(file)
        self.bits = _frames_in(self._size) * FRAME_BITS

    def frames(self, first: int) -> Iterator[bytes]:
        """Without end. Frame 0 starts a lap."""
        with open(self._path, "rb") as file:
            for count in itertools.count(first):
                index, seed = count % _frames_in(self._size), count % 256
                file.seek(index * _DATA_BYTES)
                body = _HEADER.pack(_VERSION, self._crc, self._size, index)
                body += file.read(_DATA_BYTES).ljust(_DATA_BYTES, b"\0")
                crc = zlib.crc32(body).to_bytes(4, "big")
                yield _SYNC + bytes([seed]) + _whiten(body + crc, seed)


class payload_source(ChunkSource):
    """Bits, one per byte, of `count` frames or without end. The file's start follows `lead_frames`
    frames from its end."""

    def __init__(self, file: PayloadFile, lead_frames: int = 0, count: int | None = None) -> None:
        self._frames = itertools.islice(file.frames(-lead_frames), count)
        super().__init__("payload_source", np.uint8)

    def chunks(self) -> Iterator[np.ndarray]:
        while batch := b"".join(itertools.islice(self._frames, _BATCH_FRAMES)):
            yield np.unpackbits(np.frombuffer(batch, np.uint8))


class FrameFinder(ChunkSink):
    """Finds the intact frames in a stream of bits, for `sink`."""

    def __init__(self, sink: "payload_sink | None" = None) -> None:
        super().__init__("payload_sink", np.uint8)
        self.intact_frames = 0
        self._sink, self._bits = sink, np.zeros(0, np.uint8)

    def _keep(self, body: bytes) -> None:
        assert self._sink
        self._sink._keep(body)

    def take(self, items: np.ndarray) -> None:
        for first in range(0, len(items), _SEARCHED_BITS):
            self._search(np.concatenate([self._bits, items[first : first + _SEARCHED_BITS] & 1]))

    def _search(self, bits: np.ndarray) -> None:
        position, last_start = 0, len(bits) - FRAME_BITS
        for start in _sync_places(bits):
            if not position <= start <= last_start:
                continue
            frame = np.packbits(bits[start : start + FRAME_BITS]).tobytes()
            body = _whiten(frame[-_BODY_BYTES:], frame[len(_SYNC)])
            intact = zlib.crc32(body[:-4]).to_bytes(4, "big") == body[-4:]
            if intact:
                self.intact_frames += 1
                self._keep(body[:-4])
            position = start + (FRAME_BITS if intact else 1)
        self._bits = bits[max(position, last_start + 1) :]


class payload_sink(FrameFinder):
    """Finds the frames in bits and puts them in their places in `file`, leaving zeros for those
    that never come. It keeps to the first file that it hears; with no `file` it only counts."""

    def __init__(
        self, file: IO[bytes] | None = None, on_complete: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__()
        self.frames = 0
        self._file, self._on_complete = file, on_complete
        self._identity: tuple[int, int] | None = None
        self._have = np.zeros(0, bool)
        self._wanted = self._other_frames = 0
        self._one_writer = threading.Lock()

    @property
    def percent(self) -> int:
        """Of the file's frames, rounded down."""
        return 100 * (len(self._have) - self._wanted) // max(1, len(self._have))

    def _another_input(self) -> FrameFinder:
        """A block for a further stream of bits, whose frames go into the same file."""
        return FrameFinder(self)

    def _keep(self, body: bytes) -> None:
        with self._one_writer:
            self._place(body)

    def _place(self, body: bytes) -> None:
        version, crc, size, index = _HEADER.unpack_from(body)
        readable = version == _VERSION and index < _frames_in(size)
        if readable and not self._identity:
            self._identity, self._wanted = (crc, size), _frames_in(size)
            self._have = np.zeros(self._wanted, bool)
            if self._file:
                self._file.truncate(size)
        if not readable or self._identity != (crc, size):
            self._other_frames += 1
            return
        self.frames += 1
        if not self._have[index]:
            if self._file:
                self._file.seek(index * _DATA_BYTES)
                self._file.write(body[_HEADER.size :][: size - index * _DATA_BYTES])
            self._have[index] = True
            self._wanted -= 1
            if not self._wanted:
                self._on_complete()

    def result(self) -> dict[str, Any]:
        """`missing` lists ranges of bytes, each from its first to one past its last. `complete`
        also needs the CRC of the whole file to match."""
        with self._one_writer:
            crc, size = self._identity or (0, 0)
            edges = np.flatnonzero(np.diff(self._have, prepend=True, append=True))
            missing = np.minimum(edges * _DATA_BYTES, size).reshape(-1, 2)
            whole = bool(self._identity) and not self._wanted
            return {
                "complete": whole and (not self._file or _crc_of(self._file) == crc),
                "bytes": size if self._identity else None,
                "missing_bytes": int(np.diff(missing).sum()) if self._identity else None,
                "missing": missing.tolist(),
                "frames": self.frames,
                "other_frames": self._other_frames,
            }


def shortfall(path: str, payload: dict[str, Any]) -> str:
    """In words, for a result that is not complete."""
    if not payload["frames"]:
        return f"no frame of a file arrived intact, so {path} was not written"
    if not (missing := payload["missing"]):
        return f"{path} fails its CRC: the file may have changed while it was sent"
    ranges = ", ".join(f"{start} to {end - 1}" for start, end in missing[:_RANGES_SHOWN])
    if len(missing) > _RANGES_SHOWN:
        ranges += f" and {len(missing) - _RANGES_SHOWN} more ranges"
    return (
        f"{path} has zeros for {payload['missing_bytes']} missing bytes of {payload['bytes']}: "
        + ranges
    )
