"""The one writer of output files. A file appears whole or not at all, and destroys nothing."""

import contextlib
import errno
import io
import json
import mmap
import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr)|/(?:dev|proc/self)/fd/(\d+)")
# Each run in a saved sweep, or in its journal, has these keys.
_KEYS_OF_A_RUN = ('"receivers"', '"results"', '"cpu_s"')
_GLANCE_BYTES = 4096


@dataclass(frozen=True)
class Output:
    """A file to write. An old one is replaced only with `overwrite`, and keeps its mode.

    may_stream: the path may also name a pipe, a device or a descriptor.
    ending, start: if given, an old file is replaced only if its name ends so, or it starts so.
    is_sweep: only a sweep may replace a saved sweep.
    """

    path: str
    overwrite: bool = False
    may_stream: bool = False
    is_sweep: bool = False
    ending: str = ""
    start: bytes = b""

    @property
    def is_stream(self) -> bool:
        is_special = os.path.exists(self.path) and not os.path.isfile(self.path)
        return is_special or descriptor_named(self.path) is not None

    def check(self) -> None:
        """Raises ValueError if it cannot be written. Called early, it saves the work."""
        path = self.path
        if not os.path.basename(path) or os.path.isdir(path):
            raise ValueError(f"cannot write {path!r}, which is not a file's name")
        if self.is_stream:
            if not self.may_stream:
                raise ValueError(f"{path} is not a regular file")
            return
        # realpath would pass over the missing folder in missing/../name.
        folders = os.path.dirname(path) or ".", os.path.dirname(os.path.realpath(path))
        if not all(map(os.path.isdir, folders)) or not os.access(folders[1], os.W_OK | os.X_OK):
            raise ValueError(f"cannot write {path}: its folder is missing or read-only")
        with contextlib.suppress(FileNotFoundError):
            os.stat(path)  # raises for a name that is too long, or a loop of links
            if not self.is_sweep:
                refuse_saved_sweep(path)
            if not os.access(path, os.W_OK):
                raise ValueError(f"cannot write {path}: it is read-only")
            if not path.lower().endswith(self.ending):
                with open(path, "rb") as old:
                    if old.read(len(self.start)) not in (b"", self.start):
                        raise ValueError(f"{path} holds something else; choose another name")
        if os.path.lexists(path) and not self.overwrite:
            raise ValueError(f"{path} exists; --overwrite replaces it")

    @contextlib.contextmanager
    def open(self) -> Iterator["Draft"]:
        """The draft takes the path's place at the end of the block, unless that raises."""
        with open_together([self]) as (draft,):
            yield draft

    def write(self, data: bytes) -> None:
        with self.open() as draft:
            draft.write(data)

    def write_by_name(self, save: Callable[[str], None]) -> None:
        """For a function that wants a path. It gets one with the same ending."""
        with self.open() as draft, tempfile.TemporaryDirectory() as folder:
            with errors_named(self.path):
                save(made := os.path.join(folder, "draft" + os.path.splitext(self.path)[1]))
            with open(made, "rb") as file:
                shutil.copyfileobj(file, draft)


def derived_output(path: str | os.PathLike[str], ending: str = "", start: bytes = b"") -> Output:
    """A plot, a table or a report. It can be made again, so it replaces its forerunner unasked."""
    return Output(os.fspath(path), overwrite=True, may_stream=True, ending=ending, start=start)


def check_outputs(
    outputs: Sequence[Output], inputs: Iterable[str | int] = (), reserved: Iterable[str] = ()
) -> None:
    """Checks all the files of one run, however they are spelled. An input may be a descriptor.
    `reserved` are the names of outputs that are checked elsewhere."""
    read, written = set(map(identity, inputs)), set(map(identity, reserved))
    for output in outputs:
        if not output.is_stream:
            if (place := identity(output.path)) in read:
                raise ValueError(
                    f"{output.path} is an input, and cannot be both the source and the result"
                )
            if place in written:
                raise ValueError(f"two outputs have the same name, {output.path}")
            written.add(place)
    for output in outputs:
        output.check()


def identity(file: str | int) -> Hashable:
    """The same for every name and descriptor of one file, whether or not it exists yet."""
    try:
        status = os.stat(file)
    except OSError:
        if isinstance(file, int):
            return file
        folder, name = os.path.split(os.path.realpath(file))
        return identity(folder), name
    return status.st_dev, status.st_ino


def descriptor_named(path: str) -> int | None:
    """For /dev/stdout and its like. Standard output is wherever `print` goes."""
    if not (named := _DESCRIPTOR.fullmatch(os.path.abspath(path))):
        return None
    number = {"stdout": 1, "stderr": 2}.get(named[1]) or int(named[2])
    with contextlib.suppress(AttributeError, OSError):
        return sys.stdout.fileno() if number == 1 else number
    return number


@contextlib.contextmanager
def errors_named(path: str) -> Iterator[None]:
    """A failed write names no file, and a draft's name would mean nothing to the user."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, path) from None


class NamedFile(io.FileIO):
    """Its errors give `path`, whatever it was opened by."""

    def __init__(self, file: int | str, path: str, mode: str = "r+") -> None:
        super().__init__(file, mode)
        self.name = path

    def write(self, data: Any) -> int:
        with errors_named(self.name):
            return super().write(data)

    def truncate(self, size: int | None = None) -> int:
        with errors_named(self.name):
            return super().truncate(size)


class Draft(io.BufferedRandom):
    """An output in the making. Where the file system allows, it has no name until it is whole, so
    that even SIGKILL leaves nothing behind."""

    def __init__(self, output: Output) -> None:
        output.check()
        self._output, self._is_stream, self._is_wanted = output, output.is_stream, True
        self._target = os.path.realpath(output.path)
        self._folder = tempfile.gettempdir() if self._is_stream else os.path.dirname(self._target)
        self._hidden = os.path.join(self._folder, f".kalmanchan-{secrets.token_hex(8)}")
        with errors_named(output.path):
            super().__init__(NamedFile(self._create(), output.path))

    def discard(self) -> None:
        """Leaves the path as it was."""
        self._is_wanted = False

    def spool(self) -> IO[bytes]:
        """A temporary file on the same disk, for parts that must wait."""
        with errors_named(self.name), tempfile.TemporaryFile(dir=self._folder) as file:
            return io.BufferedRandom(NamedFile(os.dup(file.fileno()), self.name))

    def _create(self) -> int:
        # Until it gets the old file's mode, it must not show what that file would hide.
        mode = 0o600 if os.path.exists(self._output.path) else 0o666
        if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
            with contextlib.suppress(OSError):  # NFS and FAT have no files without a name
                return os.open(self._folder, os.O_TMPFILE | os.O_RDWR, mode)
        return os.open(self._hidden, os.O_CREAT | os.O_EXCL | os.O_RDWR, mode)

    def _finish(self) -> None:
        """All that a full disk can stop."""
        self.flush()
        if self._is_stream:
            return
        self._output.check()
        with contextlib.suppress(FileNotFoundError):
            _take_owner_and_mode(self.fileno(), os.stat(self._target))
        os.fsync(self.fileno())
        if not os.path.exists(self._hidden):
            # Only with a folder's descriptor, which it then ignores, does Python follow the link.
            os.link(f"/proc/self/fd/{self.fileno()}", self._hidden, src_dir_fd=self.fileno())

    def _deliver(self) -> None:
        if not self._is_stream:
            os.replace(self._hidden, self._target)
            return
        descriptor = descriptor_named(self.name)
        if descriptor is not None and sys.stdout:
            sys.stdout.flush()
        with open(self.name if descriptor is None else os.dup(descriptor), "wb") as stream:
            self.seek(0)
            shutil.copyfileobj(self, stream)

    def _clear_away(self) -> None:
        with contextlib.suppress(OSError):
            os.remove(self._hidden)
        with contextlib.suppress(OSError):  # what a full disk left in the buffer
            self.close()


@contextlib.contextmanager
def open_together(outputs: Sequence[Output]) -> Iterator[list[Draft]]:
    """For files that are of use only together: none is replaced until all are whole."""
    drafts: list[Draft] = []
    try:
        drafts.extend(map(Draft, outputs))
        yield drafts
        for step in (Draft._finish, Draft._deliver):
            for draft in drafts:
                if draft._is_wanted:
                    with errors_named(draft.name):
                        step(draft)
    finally:
        for draft in drafts:
            draft._clear_away()


def _take_owner_and_mode(descriptor: int, old: os.stat_result) -> None:
    for owner in (old.st_uid, -1):  # only root can give a file away; others can keep its group
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner, old.st_gid)
            break
    try:
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.EOPNOTSUPP):  # FAT has no modes
            raise


def may_be_json(file: IO[bytes]) -> str | None:
    """The encoding, if the file begins as an object does."""
    encoding = json.detect_encoding(start := file.read(_GLANCE_BYTES))
    return encoding if start.decode(encoding, "ignore").lstrip().startswith("{") else None


def refuse_saved_sweep(path: str) -> None:
    if os.path.isfile(path) and _holds_runs(path):
        raise ValueError(f"{path} holds a saved sweep; choose another name")


def _holds_runs(path: str) -> bool:
    """Without parsing it, so that a damaged sweep is safe too, and a large file costs little."""
    with contextlib.suppress(PermissionError), open(path, "rb") as file:
        if encoding := may_be_json(file):
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                mark = "".encode(encoding)  # of the byte order
                keys = (key.encode(encoding).removeprefix(mark) for key in _KEYS_OF_A_RUN)
                # Without the outer zeros, UTF-16 is the same whichever way round.
                return all(text.find(key.strip(b"\0")) >= 0 for key in keys)
    return False
