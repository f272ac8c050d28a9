#!/usr/bin/env python3
"""Stores in tests/surface what this build offers and computes. Run it on a release only.

Usage: scripts/env scripts/pin_release.py
"""

import json
import lzma
import os
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / "tests" / "helpers")]

import surface_support as surface  # noqa: E402
from support import execute, kalmanchan_json  # noqa: E402


def kalmanchan(*arguments: Any) -> str:
    done = execute("kalmanchan", *arguments)
    done.check_returncode()
    return done.stdout


def store(path: Path) -> None:
    (surface.STORED / f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))


def store_files(folder: Path) -> None:
    for link, (options, _) in surface.SIGNALS.items():
        for suffix in ("cs8", "cf32"):
            kalmanchan("tx", link, folder / f"{link}.{suffix}", *options.split())
        store(folder / f"{link}.cs8")
        samples = np.fromfile(folder / f"{link}.cf32", np.complex64)
        np.save(surface.STORED / f"{link}-excerpt.npy", samples[surface.EXCERPT])
    (folder / "payload").write_bytes(surface.PAYLOAD)
    sent = ("--n-prb", 6, "--format", "ci8", "--payload", folder / "payload")
    kalmanchan("tx", "lte", folder / "payload.sigmf", *sent)
    kalmanchan(*surface.SAVED_SWEEP.split(), "--save", folder / "sweep.json")
    saved = ("--save", folder / "figure.json", "--output", folder / "figure.html")
    kalmanchan(*surface.SAVED_FIGURE.split(), *saved)
    for name in ("payload.sigmf", "sweep.json", "figure.json"):
        store(folder / name)
    with tarfile.open(folder / "examples.tar", "w") as archive:
        for example in sorted((ROOT / "examples").glob("*.grc")):
            archive.add(example, example.name)
    store(folder / "examples.tar")


def seeded_results(scene: str) -> dict[str, Any]:
    printed = surface.simulated(scene)
    kept = ("bits", "bit_errors", "ber_low", "ber_high", "nmse_db")
    points = {point["receiver"]: {key: point[key] for key in kept} for point in printed["points"]}
    return {"keys": surface.keys_of(printed), "points": points}


def mib_counts() -> dict[str, Any]:
    recordings, counts = Path(os.environ["KALMANCHAN_RECORDINGS"]), {}
    for entry in json.loads((recordings / "manifest.json").read_text()):
        if entry["cells"]:
            read_as = ("--rate", entry["rate"], "--format", entry["format"])
            cells = kalmanchan_json("rx", "lte", recordings / entry["file"], *read_as)["cells"]
            counts[entry["file"]] = {cell["cell_id"]: cell["mibs_decoded"] for cell in cells}
    return counts


def main(folder: Path) -> None:
    store_files(folder)
    released = {
        "python": surface.python_names(),
        "attributes": surface.attributes(folder),
        "grc": surface.grc_blocks(),
        "flags": surface.flags(),
        "reports": {name: surface.reports(name, folder) for name in surface.REPORTERS},
        "rx": {link: surface.keys_of(surface.received(link, folder)) for link in surface.SIGNALS},
        "sim": {scene: seeded_results(scene) for scene in surface.SCENES},
        "bench": surface.keys_of(kalmanchan_json("bench", "channel")),
        "mibs": mib_counts(),
    }
    # A line for each block, command or link, so that the file stays short.
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        + "\n}"
        for part, entries in released.items()
    )
    (surface.STORED.parent / "released.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    if sys.argv[1:] or "KALMANCHAN_RECORDINGS" not in os.environ:
        sys.exit(f"{__doc__}KALMANCHAN_RECORDINGS must name the folder of LTE recordings.")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
