"""Checks an installation. It also runs when the package fails to load, so it imports none of it."""

import importlib
import importlib.metadata
import inspect
import platform
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any, NamedTuple

_PACKAGE = Path(__file__).parents[1]
_BLOCK_FILE = "kalmanchan_fading_channel.block.yml"
_REBUILD = "delete the build folder and build again on this machine"
_WITHOUT_SIMD = ("SCALAR", "EMU128")


class Finding(NamedTuple):
    seen: str
    mend: str | None = None
    fatal: bool = True

    @property
    def fails(self) -> bool:
        return bool(self.mend) and self.fatal


def _gnuradio_python() -> str:
    """The interpreter in grcc's first line."""
    grcc = shutil.which("grcc")
    first_line = Path(grcc).read_bytes().split(b"\n", 1)[0] if grcc else b""
    return first_line[2:].decode().strip() if first_line.startswith(b"#!") else ""


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def how_to_install(debian: str, conda: str) -> str:
    is_conda = Path(sys.base_prefix, "conda-meta").is_dir()
    return f"conda install -c conda-forge {conda}" if is_conda else f"apt-get install {debian}"


def _numpy_beside(site: Path) -> str | None:
    """The version that was installed with GNU Radio. pip overwrites conda's, but not its record."""
    if len(site.parents) > 2 and (records := site.parents[2] / "conda-meta").is_dir():
        return next((path.name.split("-")[1] for path in records.glob("numpy-[0-9]*.json")), None)
    found = importlib.metadata.distributions(name="numpy", path=[str(site)])
    return next((numpy.version for numpy in found), None)


def numpy_version() -> Finding:
    """Without importing NumPy or GNU Radio, which a clash may prevent."""
    try:
        numpy = importlib.metadata.distribution("numpy")
    except ImportError:
        return Finding("of unknown version")
    site = next((Path(f) for f in sys.path if Path(f, "gnuradio", "gr").is_dir()), None)
    theirs = _numpy_beside(site) if site else None
    if theirs in (None, numpy.version):
        return Finding(numpy.version)
    folder = Path(str(numpy.locate_file("")))
    if folder == site:
        mend = f"pip uninstall numpy, then: conda install --force-reinstall numpy={theirs}"
    else:
        mend = f"remove NumPy from {folder} (pip uninstall numpy), and any SciPy that came with it"
    # What was compiled for NumPy 1 cannot use NumPy 2.
    breaks = int(numpy.version.split(".")[0]) > int(str(theirs).split(".")[0])
    return Finding(
        f"{numpy.version} in {folder} clashes with GNU Radio's {theirs}", mend, fatal=breaks
    )


def interpreter() -> Finding:
    python = f"{sys.executable} (Python {platform.python_version()})"
    try:
        version = importlib.import_module("gnuradio.gr").version()
    except ImportError as error:
        seen = f"{python} cannot import GNU Radio: {_first_line(error)}"
        if not (theirs := _gnuradio_python()):
            return Finding(seen, how_to_install("gnuradio gnuradio-dev", "gnuradio"))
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
            f"(Debian's or conda's, not PyPI's): {_REBUILD}",
        )
    return Finding(f"{ours}, as in GNU Radio")


def grc_settings() -> dict[str, Any]:
    """The arguments of GRC's Config and Platform. Only conda's take the prefix, and they must."""
    gr = importlib.import_module("gnuradio.gr")
    config = importlib.import_module("gnuradio.grc.core.Config").Config
    settings = {"version": gr.version(), "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(config).parameters:
        settings["install_prefix"] = gr.prefix()
    return settings


def grc_block_path() -> Finding:
    try:
        config = importlib.import_module("gnuradio.grc.core.Config").Config(**grc_settings())
    except ImportError:
        mend = how_to_install("gnuradio", "gnuradio-grc")
        return Finding("GNU Radio Companion does not load", mend, False)
    for folder in config.block_paths:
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
    except Exception as error:
        mend = f"mend the above, or {_REBUILD}"
        if isinstance(error, ModuleNotFoundError) and "gnuradio" not in str(error.name):
            mend = how_to_install(f"python3-{error.name}", str(error.name))
        return Finding(f"the module does not load: {_first_line(error)}", mend)
    seen = f"{dsp.simd_target()} (usable here: {', '.join(dsp.simd_targets())})"
    if dsp.simd_target() in _WITHOUT_SIMD:
        mend = "it works, but slowly; in a virtual machine, pass the host's CPU features through"
        return Finding(seen, mend, False)
    return Finding(seen)


def show(name: str, finding: Finding) -> None:
    seen, mend, fatal = finding
    print(f"{'ok' if not mend else 'FAIL' if fatal else 'warn':4}  {name}: {seen}", flush=True)
    if mend:
        print(f"      to mend: {mend}", flush=True)


def report() -> int:
    """Prints the findings. Returns 2 if the module cannot run, and otherwise 0."""
    show("NumPy", numpy := numpy_version())
    if numpy.fails:  # the other checks would only fail too, and mislead
        return 2
    broken = False
    for name, check in (
        ("interpreter", interpreter),
        ("pybind11 ABI", pybind11_abi),
        ("GRC block path", grc_block_path),
        ("SIMD target", simd_target),
    ):
        finding = check()
        show(name, finding)
        broken |= finding.fails
    return 2 if broken else 0
