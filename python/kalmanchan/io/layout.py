"""Where the samples lie in a file, and what the file says about them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def open_to_read(path: str) -> IO[bytes]:
    return open(path, "rb")


@dataclass(frozen=True)
class Layout:
    open: Opener
    extents: tuple[tuple[int, int], ...]  # each an offset and a length, in bytes
    format: str | None = None  # None for a raw file
    samp_rate: float | None = None
    missing_bytes: int = 0  # promised by a header, but not there
    freq_hz: float | None = None


class Wrapping:
    """What surrounds `size` bytes of samples in a file that is written; for a raw file, nothing.

    The header's length does not depend on the size, so it can be brought up to date in place.
    """

    def header(self, size: int) -> bytes:
        return b""

    def trailer(self, size: int) -> bytes:
        return b""
