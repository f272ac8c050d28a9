"""kalmanchan bench"""

import argparse
import dataclasses
import importlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import __version__, checks
from ..blocks.timing import Comparison
from ..catalog.table import all_entries
from ..dsp import simd_target
from ..sim.tables import table
from ..sim.workers import usable_cores
from .arguments import add_json_flag
from .output import print_json


def _groups() -> list[str]:
    """The packages with a `benchmarks` module of their own, then the links."""
    packages = (path.parent.name for path in Path(__file__).parents[1].glob("*/benchmarks.py"))
    links = [name for name, link in all_entries().items() if link.benchmarks]
    return [*sorted(packages), *links]


def _benchmarks(group: str) -> Sequence[Callable[[], Comparison]]:
    if group in all_entries():
        return all_entries()[group].benchmarks
    return importlib.import_module(f"..{group}.benchmarks", __package__).BENCHMARKS


def add_parser(commands: Any) -> None:
    summary = "time the blocks against stock ones and against real time"
    parser = commands.add_parser("bench", help=summary, description=summary)
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"{', '.join(_groups())} (default: all)"
    )
    add_json_flag(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    groups = _groups()
    wanted = [checks.one_of("GROUP", name, groups) for name in args.groups] or groups
    # Links of one air interface may share a benchmark.
    benchmarks = dict.fromkeys(benchmark for name in wanted for benchmark in _benchmarks(name))
    bar = tqdm(benchmarks, unit="benchmark", file=sys.stderr, disable=None, leave=False)
    rows = [_with_ratios(benchmark()) for benchmark in bar]
    if args.json:
        machine = {"simd_target": simd_target(), "cores": usable_cores()}
        print_json({"version": __version__, **machine, "benchmarks": rows})
        return 0

    def times(ratio: float | None) -> str:
        return "-" if ratio is None else f"{ratio:.3g} x"

    def footprint(row: dict[str, Any]) -> list[str]:
        if row["delay_s"] is None:
            return ["-", "-"]
        return [f"{1e3 * row['delay_s']:.3g} ms", f"{row['peak_memory_mb']:.0f} MB"]

    speeds = ("speed / peer's", "real time, 1 core", f"{usable_cores()} cores")
    header = ("block", "peer", *speeds, "delay", "memory")
    ratios = ("speed_ratio", "real_time_one_core", "real_time_all_cores")
    cells = [
        [row["name"], row["peer"] or "-", *(times(row[key]) for key in ratios), *footprint(row)]
        for row in rows
    ]
    print(f"SIMD target: {simd_target()}\n{table(header, cells, left=(0, 1))}")
    return 0


def _with_ratios(measured: Comparison) -> dict[str, Any]:
    return dataclasses.asdict(measured) | {
        "speed_ratio": measured.peer_cpu_s and measured.peer_cpu_s / measured.cpu_s,
        "real_time_one_core": 1 / measured.cpu_s,
        "real_time_all_cores": measured.wall_s and 1 / measured.wall_s,
    }
