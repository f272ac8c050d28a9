"""SigMF recordings: a pair of files, or an archive of the pair.

The `sigmf` package checks and writes the metadata. The samples do not go through it, since it
loads a compressed archive whole and copies every archive that it writes.
"""

import contextlib
import functools
import gzip
import importlib
import json
import lzma
import math
import os
import posixpath
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any, NamedTuple

from .. import _native
from ..optional import optional_module
from .formats import SampleFormat, sample_format
from .layout import Layout, Opener, Wrapping, open_to_read

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_MAX_METADATA_BYTES = 1 << 26
_MAX_FREQ_HZ = 1e12  # as in SigMF's schema
# Only these are checked, so that a recorder's slip in another field does not cost the recording.
_GLOBAL_FIELDS = ("datatype", "sample_rate", "num_channels", "dataset", "trailing_bytes")
_CAPTURE_FIELDS = ("sample_start", "header_bytes")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error)


class _Member(NamedTuple):
    open: Opener
    offset: int
    size: int


def _package() -> Any:
    return optional_module("sigmf", "SigMF")


def pair(path: str) -> tuple[str, str] | None:
    """The metadata and the data, if the path names either."""
    if not path.lower().endswith((META, DATA)):
        return None
    stem, ending = path[: -len(META)], path[-len(META) :]
    meta, data = (META.upper(), DATA.upper()) if ending.isupper() else (META, DATA)
    return stem + meta, stem + data


def layout(path: str) -> Layout | None:
    """None unless the path names a SigMF recording, or is the stem of a pair."""
    if path.lower().endswith((ARCHIVE, *COMPRESSED)) and os.path.isfile(path):
        return _archive_layout(path)
    names = pair(path + META if not os.path.lexists(path) and os.path.exists(path + META) else path)
    if not names or (os.path.exists(path) and not os.path.isfile(path)):
        return None
    meta, data = names

    def on_disk(name: str) -> _Member:
        return _Member(functools.partial(open_to_read, name), 0, os.stat(name).st_size)

    def dataset(name: str | None) -> _Member:
        return on_disk(os.path.join(os.path.dirname(meta), name) if name else data)

    return _layout(meta, on_disk(meta), dataset)


def _archive_layout(path: str) -> Layout:
    with _damage_named(path):
        members = _zip_members(path) if zipfile.is_zipfile(path) else _tar_members(path)
    # macOS adds a hidden "._" twin of each file.
    metas = [n for n in members if n.endswith(META) and not posixpath.basename(n).startswith("._")]
    if len(metas) != 1:
        advice = "; unpack it and name one" if metas else ""
        raise ValueError(f"{path} holds {len(metas)} SigMF recordings{advice}")

    def dataset(name: str | None) -> _Member:
        folder = posixpath.dirname(metas[0])
        name = posixpath.join(folder, name) if name else metas[0].removesuffix(META) + DATA
        if name not in members:
            raise ValueError(f"{path} does not hold {name}")
        return members[name]

    return _layout(path, members[metas[0]], dataset)


@contextlib.contextmanager
def _damage_named(path: str) -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, EOFError, NotImplementedError):
        raise ValueError(f"{path} is truncated, damaged or not a SigMF archive") from None


def _tar_members(path: str) -> dict[str, _Member]:
    with open(path, "rb") as file:
        magic = file.read(2)
    unpack: Any = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}.get(magic, open)

    @contextlib.contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with _damage_named(path), unpack(path, "rb") as file:
            yield file

    with opened() as plain, tarfile.open(fileobj=plain, mode="r:") as archive:
        files = [entry for entry in archive if entry.isfile() and not entry.issparse()]
    return {entry.name: _Member(opened, entry.offset_data, entry.size) for entry in files}


def _zip_members(path: str) -> dict[str, _Member]:
    @contextlib.contextmanager
    def opened(name: str) -> Iterator[IO[bytes]]:
        with _damage_named(path), zipfile.ZipFile(path) as archive, archive.open(name) as file:
            yield file

    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if any(entry.flag_bits & 1 for entry in entries):
        raise ValueError(f"{path} is encrypted")
    return {
        entry.filename: _Member(functools.partial(opened, entry.filename), 0, entry.file_size)
        for entry in entries
    }


def _layout(path: str, meta: _Member, dataset: Callable[[str | None], _Member]) -> Layout:
    if meta.size > _MAX_METADATA_BYTES:
        raise ValueError(f"{path}: the metadata exceed {_MAX_METADATA_BYTES >> 20} MiB")
    with meta.open() as file:
        file.seek(meta.offset)
        text = file.read(meta.size)
    package = _package()
    try:
        recording, freq_hz = _parse(package, text)
        field = recording.get_global_field
        if field("core:datatype").startswith("r"):
            raise ValueError(f"the samples are real ({field('core:datatype')}), not I and Q")
        if field("core:num_channels") != 1:
            raise ValueError(f"core:num_channels must be 1, not {field('core:num_channels')}")
        if not math.isfinite(field("core:sample_rate", 1)):
            raise ValueError("core:sample_rate is not a number")
        if os.path.basename(name := field("core:dataset", "")) != name:
            raise ValueError(f"core:dataset must be a file's name without a folder, not {name!r}")
        format = sample_format(field("core:datatype"))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None

    data = dataset(name)
    end = data.offset + data.size - int(field("core:trailing_bytes", 0))
    extents, position, sample = [], data.offset, 0
    for capture in recording.get_captures():
        if header := int(capture.get("core:header_bytes", 0)):
            size = (int(capture["core:sample_start"]) - sample) * format.sample_bytes
            extents.append((position, max(0, min(size, end - position))))
            position, sample = position + size + header, int(capture["core:sample_start"])
    extents.append((position, max(0, end - position)))
    return Layout(
        data.open, tuple(extents), format.name, field("core:sample_rate"), freq_hz=freq_hz
    )


def _load_json(text: bytes) -> Any:
    """The fields that matter are ASCII, so a description in some code page need only be got past.
    In those of East Asia, the second byte of a character may be a backslash."""
    try:
        return json.loads(text.decode(json.detect_encoding(text), "replace").rstrip("\0\x1a"))
    except json.JSONDecodeError:
        with contextlib.suppress(ValueError):
            return json.loads(text.decode("cp932", "replace"))
        raise


def _parse(package: Any, text: bytes) -> tuple[Any, float | None]:
    """The recording, and its centre frequency if it has one throughout."""
    try:
        whole = _load_json(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata are not JSON: {error}") from None
    if not isinstance(whole, dict) or not isinstance(whole.get("global"), dict):
        raise ValueError('the metadata have no "global" object')
    captures = whole.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise ValueError('"captures" must be a list of objects')

    def only(fields: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        keys = (f"core:{name}" for name in names)
        return {key: fields[key] for key in keys if fields.get(key) is not None}

    recording = package.SigMFFile(
        {
            "global": only(whole["global"], _GLOBAL_FIELDS),
            "captures": [only(c, _CAPTURE_FIELDS) for c in captures if c.get("core:header_bytes")],
            "annotations": [],
        }
    )
    try:
        recording.validate()
    except importlib.import_module("jsonschema").ValidationError as error:
        fault = f"cannot be {error.instance!r}" if error.validator == "pattern" else error.message
        raise ValueError(f"{error.path[-1] if error.path else 'metadata'}: {fault}") from None
    first, *later = [capture.get("core:frequency") for capture in captures] or [None]
    is_usable = type(first) in (int, float) and 0 < first < _MAX_FREQ_HZ
    return recording, first if is_usable and all(f in (None, first) for f in later) else None


def metadata(format: SampleFormat, samp_rate: float) -> bytes:
    fields = {
        "core:datatype": format.name + ("_le" if format.part.itemsize > 1 else ""),
        "core:sample_rate": samp_rate,
        "core:recorder": f"gr-kalmanchan {_native.version}",
    }
    recording = _package().SigMFFile(global_info=fields)
    recording.add_capture(0)
    recording.validate()
    return str(recording.dumps()).encode() + b"\n"


class ArchiveWrapping(Wrapping):
    """A tar file whose last member is the samples."""

    def __init__(self, path: str, meta: bytes) -> None:
        stem = os.path.basename(path)[: -len(ARCHIVE)] or "recording"
        self._stem, self._time = f"{stem}/{stem}", int(time.time())
        self._start = self._entry(META, len(meta)) + meta + bytes(-len(meta) % tarfile.BLOCKSIZE)

    def _entry(self, ending: str, size: int) -> bytes:
        entry = tarfile.TarInfo(self._stem + ending)
        entry.mtime = self._time
        # Spelled at full length, so that the header does not grow with the file.
        entry.size, entry.pax_headers = size, {"size": f"{size:020}"}
        return entry.tobuf(tarfile.PAX_FORMAT)

    def header(self, size: int) -> bytes:
        return self._start + self._entry(DATA, size)

    def trailer(self, size: int) -> bytes:
        return bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE)
