"""kalmanchan demo"""

import argparse
from typing import Any

from ..channel import doppler_hz
from ..links import all_links
from ..lte.link import CARRIER_HZ
from ..sim.plots import plot_ber
from ..sim.sweep import sweep, usable_cores
from ..sim.tables import points_table
from .output import check_plot_path

_SPEED_KMH = 300
_SNRS_DB = range(5, 36, 5)


def add_parser(commands: Any) -> None:
    summary = f"LTE at {_SPEED_KMH} km/h: least squares, the Kalman tracker, and the true channel"
    parser = commands.add_parser("demo", help=summary, description=summary)
    parser.add_argument(
        "--plot", default="kalmanchan-demo.png", metavar="FILE", help="(default: %(default)s)"
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    check_plot_path(args.plot)
    doppler = doppler_hz(_SPEED_KMH, CARRIER_HZ)
    title = f"LTE at {_SPEED_KMH} km/h ({doppler:.0f} Hz Doppler), 5 MHz, uncoded QPSK"
    print(title, flush=True)
    link = all_links()["lte"]
    trials = [link.trial(("ls", "kalman", "perfect"), snr, doppler_hz=doppler) for snr in _SNRS_DB]
    points = sweep(link.name, trials, usable_cores(), progress=True)
    print(points_table(points))
    plot_ber(points, title, args.plot)
    print("`perfect` is given the true channel; the others are told nothing about it.")
    print(f"The plot is in {args.plot}. Next: kalmanchan --help")
    return 0
