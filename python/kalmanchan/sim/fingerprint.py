"""Tells whether two runs come from the same code, which a version number cannot."""

import functools
import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from .. import _native

_PACKAGE = Path(__file__).parents[1]
_LIBRARY = "libgnuradio-kalmanchan"
_MAPS = Path("/proc/self/maps")
_DIGITS = 16


@functools.cache
def of_python() -> str:
    """The same on every machine that has the same sources."""
    tree = os.walk(_PACKAGE, followlinks=True)
    sources = (Path(folder, n) for folder, _, names in tree for n in names if n.endswith(".py"))
    return _digest(path.read_bytes() for path in sorted(sources) if path.is_file())


@functools.cache
def of_build() -> str:
    """With the compiled code, so it also differs between compilers."""
    files = _mapped_files() if _MAPS.exists() else _nearest_library()
    libraries = [Path(_native.__file__), *sorted(f for f in files if f.name.startswith(_LIBRARY))]
    return _digest([of_python().encode(), *(f.read_bytes() for f in libraries if f.exists())])


def _mapped_files() -> set[Path]:
    lines = os.fsdecode(_MAPS.read_bytes()).splitlines()
    return {Path(line.split(maxsplit=5)[-1].removesuffix(" (deleted)")) for line in lines}


def _nearest_library() -> set[Path]:
    """Where a wheel, an install or a build puts it, for systems that do not say what is loaded."""
    for parent in Path(_native.__file__).parents:
        for folder in (parent, parent / "gr-kalmanchan"):
            if found := {path.resolve() for path in folder.glob(f"{_LIBRARY}*")}:
                return found
    return set()


def _digest(parts: Iterable[bytes]) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(hashlib.sha256(part).digest())
    return whole.hexdigest()[:_DIGITS]
