"""Checks an installation. It also runs when the package fails to load, so it imports none of it."""

import importlib
import platform
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[1]
_BLOCK_FILE = "kalmanchan_fading_channel.block.yml"
_REBUILD = "delete the build folder and build again on this machine"
_WITHOUT_SIMD = ("SCALAR", "EMU128")


class Finding(NamedTuple):
    seen: str
    mend: str | None = None
    fatal: bool = True


def _gnuradio_python() -> str:
    """The interpreter in grcc's first line."""
    grcc = shutil.which("grcc")
    first_line = Path(grcc).read_bytes().split(b"\n", 1)[0] if grcc else b""
    return first_line[2:].decode().strip() if first_line.startswith(b"#!") else ""


def interpreter() -> Finding:
    python = f"{sys.executable} (Python {platform.python_version()})"
    try:
        version = importlib.import_module("gnuradio.gr").version()
    except ImportError as error:
        seen = f"{python} cannot import GNU Radio: {error}"
        if not (theirs := _gnuradio_python()):
            return Finding(seen, "install GNU Radio 3.10: apt-get install gnuradio gnuradio-dev")
        return Finding(
            seen, f"use {theirs}, or a venv made with `{theirs} -m venv --system-site-packages`"
        )
    seen = f"{python} runs GNU Radio {version}"
    return Finding(
        seen, None if version.lstrip("v").startswith("3.10") else "install GNU Radio 3.10"
    )


def _abi_of(library: str | Path) -> str:
    name = re.search(rb"__pybind11_internals_\w+__", Path(library).read_bytes())
    return name[0].decode() if name else "unknown"


def pybind11_abi() -> Finding:
    libraries = list(_PACKAGE.glob("_native*.so"))
    if not libraries:
        return Finding(f"there is no compiled module in {_PACKAGE}", _REBUILD)
    try:
        theirs = _abi_of(importlib.import_module("gnuradio.gr.gr_python").__file__ or "")
    except ImportError:
        return Finding("GNU Radio does not load", "mend the interpreter first")
    if (ours := _abi_of(libraries[0])) != theirs:
        return Finding(
            f"the module has {ours}, and GNU Radio has {theirs}",
            "build with the compiler and the pybind11 that GNU Radio was built with "
            f"(pybind11-dev, not PyPI's): {_REBUILD}",
        )
    return Finding(f"{ours}, as in GNU Radio")


def grc_block_path() -> Finding:
    try:
        gr = importlib.import_module("gnuradio.gr")
        config = importlib.import_module("gnuradio.grc.core.Config").Config
    except ImportError:
        return Finding("GNU Radio Companion does not load", "apt-get install gnuradio", False)
    for folder in config(gr.version(), prefs=gr.prefs()).block_paths:
        if found := next(Path(folder).rglob(_BLOCK_FILE), None):
            return Finding(f"GRC finds the blocks in {found.parent}")
    mend = "run `cmake --install`, or start GRC with `scripts/env gnuradio-companion`"
    for prefix in _PACKAGE.parents:
        if (folder := prefix / "share/gnuradio/grc/blocks").joinpath(_BLOCK_FILE).exists():
            blocks, site = shlex.quote(str(folder)), shlex.quote(str(_PACKAGE.parents[1]))
            mend = f"export GRC_BLOCKS_PATH={blocks} PYTHONPATH={site}"
            break
    return Finding("GRC will not list the blocks", mend, False)


def simd_target() -> Finding:
    try:
        importlib.import_module("gnuradio.kalmanchan.cli")
        dsp = importlib.import_module("gnuradio.kalmanchan.dsp")
    except ImportError as error:
        missing = isinstance(error, ModuleNotFoundError) and "gnuradio" not in str(error.name)
        mend = (
            f"install the Python package {error.name}"
            if missing
            else f"mend the above, or {_REBUILD}"
        )
        return Finding(f"the module does not load: {error}", mend)
    seen = f"{dsp.simd_target()} (usable here: {', '.join(dsp.simd_targets())})"
    if dsp.simd_target() in _WITHOUT_SIMD:
        mend = "it works, but slowly; in a virtual machine, pass the host's CPU features through"
        return Finding(seen, mend, False)
    return Finding(seen)


def report() -> int:
    """Prints the findings. Returns 2 if the module cannot run, and otherwise 0."""
    broken = False
    for name, check in (
        ("interpreter", interpreter),
        ("pybind11 ABI", pybind11_abi),
        ("GRC block path", grc_block_path),
        ("SIMD target", simd_target),
    ):
        seen, mend, fatal = check()
        print(f"{'ok' if not mend else 'FAIL' if fatal else 'warn':4}  {name}: {seen}")
        if mend:
            print(f"      to mend: {mend}")
            broken |= fatal
    return 2 if broken else 0
