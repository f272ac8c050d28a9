"""Flags that take several values, and those that `sim`, `show` and `reproduce` share."""

import argparse
import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .. import checks
from ..catalog.records import Option
from ..io.outputs import Output, derived_output
from ..sim.plots import check_plot_path
from ..sim.results import PLOTTED, Results, csv_output
from ..sim.saved import journal_of
from ..sim.schedule import Execution
from ..sim.task import MAX_CASES
from .arguments import Parser, add_json_flag, number
from .files import check_files
from .output import print_json

_SWITCH = {"off": False, "on": True}


def add_execution_flags(parser: Any) -> None:
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="of the fading and the noise (default: 0)")
    add("--jobs", type=int, metavar="N", help="runs made at once (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="make the runs on this Dask cluster")
    add("--save", metavar="FILE", help="keep each run in this JSON file, and resume from it")


def execution(args: argparse.Namespace) -> Execution:
    jobs = None if args.jobs is None else checks.integer("--jobs", args.jobs, 1, 1024)
    if jobs and args.scheduler is not None:
        raise ValueError("--jobs is for this machine; with --scheduler the cluster decides")
    if args.scheduler is not None:
        logging.disable()  # Dask logs pages of traceback for what the command says in one line
    return Execution(jobs, args.scheduler, progress=sys.stderr.isatty())


def add_output_flags(parser: Any, axes: Sequence[str] | None = None) -> None:
    add = parser.add_argument
    add_json_flag(parser)
    add("--csv", metavar="FILE", help="also write the table as CSV")
    add("--plot", metavar="FILE", help="also draw it (.png, .svg or .pdf)")
    add("--plot-x", choices=axes, metavar="SETTING", help="such as doppler_hz (default: the SNR)")
    add("--plot-y", choices=PLOTTED, default="ber", help="(default: %(default)s)")


def check_output_flags(
    args: argparse.Namespace, saved: str | None, inputs: Sequence[str] = ()
) -> None:
    outputs = [] if args.csv is None else [csv_output(args.csv)]
    if args.plot is not None:
        check_plot_path(args.plot)
        outputs.append(derived_output(args.plot))
    check_beside_sweep(outputs, saved, inputs)


def check_beside_sweep(
    outputs: Sequence[Output], saved: str | None, inputs: Sequence[str] = ()
) -> None:
    """The sweep is checked as it is opened, since one that is only read may be read-only."""
    check_files(outputs, inputs, reserved=() if saved is None else (saved, journal_of(saved)))


def give_results(results: Results, args: argparse.Namespace) -> None:
    """A file that fails does not cost the other."""
    if args.json:
        print_json(results.as_dict())
    else:
        print(results)
    try:
        if args.csv:
            results.to_csv(args.csv)
    finally:
        if args.plot:
            results.plot(args.plot, args.plot_x, args.plot_y)


@contextlib.contextmanager
def resumable(saved: str | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if saved and os.path.exists(saved):
            interrupt.args += (f"the same command resumes from {saved}",)
        raise


def series(text: str) -> list[float]:
    """Numbers, and ranges START:STOP:STEP that include their end."""
    values: list[float] = []
    for part in text.split(","):
        if ":" not in part:
            values.append(number(part))
            continue
        start, stop, step = map(number, part.split(":")) if part.count(":") == 2 else (0, 0, 0)
        steps = (stop - start) / step if step else -1
        if not 0 <= steps < MAX_CASES:
            raise argparse.ArgumentTypeError(
                f"{part!r} is not START:STOP:STEP with up to {MAX_CASES} values"
            )
        values += [round(start + n * step, 12) for n in range(math.floor(steps + 1e-9) + 1)]
    return values


def add_swept_options(parser: Parser | Any, options: Sequence[Option]) -> None:
    """Each option's value becomes a list."""
    for option in options:
        flag, several = "--" + option.name.replace("_", "-"), _several(option)
        if option.default is False:
            switch: dict[str, Any] = {"nargs": "?", "const": [True], "metavar": "off,on"}
            parser.add_argument(flag, type=several, default=[False], help=option.help, **switch)
            continue
        default = "" if option.default is None else f" (default: {option.default})"
        parser.add_argument(
            flag,
            type=several,
            default=[option.default],
            metavar="{" + ",".join(map(str, option.choices)) + "}" if option.choices else None,
            help=option.help + default.replace("%", "%%"),
        )


def _several(option: Option) -> Callable[[str], list[Any]]:
    def values(text: str) -> list[Any]:
        if option.parse and option.parse is not int:
            if not option.choices:
                with contextlib.suppress(ValueError, argparse.ArgumentTypeError):
                    return [option.parse(text)]  # one value may have commas of its own
            return [option.parse(part) for part in text.split(",")]
        if isinstance(option.default, bool):
            return [_SWITCH[checks.one_of("it", part, _SWITCH)] for part in text.split(",")]
        if isinstance(option.default, int) or option.parse is int:
            return [checks.integer("it", value, -(2**53), 2**53) for value in series(text)]
        return series(text) if isinstance(option.default, float) else [*text.split(",")]

    def checked(text: str) -> list[Any]:
        try:
            return [checks.one_of("it", v, option.choices or [v]) for v in values(text)]
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).removeprefix("it ")) from None

    return checked
