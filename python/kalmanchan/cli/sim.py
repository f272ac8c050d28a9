"""kalmanchan sim"""

import argparse
import sys
from typing import Any

from .. import __version__, checks
from ..channel import PROFILES
from ..links import all_links
from ..sim.plots import plot_ber
from ..sim.sweep import sweep, usable_cores
from ..sim.tables import points_table
from .arguments import add_json_flag, add_options, chosen, link_parsers, names, number, numbers
from .output import check_plot_path, print_json


def add_parser(commands: Any) -> None:
    links = list(all_links().values())
    summary = "measure error rates over a simulated fading channel"
    for link, parser in zip(links, link_parsers(commands, "sim", summary, links), strict=True):
        parser.description = f"{link.summary}. SNR: {link.snr_definition}."
        parser.epilog = "Receivers: " + "; ".join(
            f"{n}: {what}" for n, what in link.receivers.items()
        )
        usual = " (default: %(default)s)"
        add = parser.add_argument
        receivers, snrs = ",".join(link.default_receivers), ",".join(map(str, link.snr_db))
        add("--rx", type=names, default=receivers, metavar="A,B", help="receivers" + usual)
        add("--snr", type=numbers, default=snrs, metavar="DB,DB", help="SNRs in dB" + usual)
        add(
            "--doppler",
            type=number,
            default=link.doppler_hz,
            metavar="HZ",
            help="largest Doppler shift" + usual,
        )
        add("--profile", choices=PROFILES, default=link.profile, help="delay profile" + usual)
        add(
            "--duration",
            type=number,
            default=link.duration_s,
            metavar="S",
            help="seconds scored per point" + usual,
        )
        add("--seed", type=int, default=0, metavar="N", help="of the fading and the noise" + usual)
        add(
            "--jobs",
            type=int,
            default=usable_cores(),
            metavar="N",
            help="points run at once (default: all cores)",
        )
        add("--plot", metavar="FILE", help="also draw BER against SNR (.png, .svg or .pdf)")
        add_json_flag(parser)
        add_options(parser, link.options)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    link = args.link
    settings = {
        "doppler_hz": args.doppler,
        "profile": args.profile,
        "duration_s": args.duration,
        "seed": args.seed,
        **chosen(args, link.options),
    }
    trials = [
        link.trial(args.rx, checks.number("--snr", snr, -100, 200), **settings) for snr in args.snr
    ]
    if args.plot:
        check_plot_path(args.plot)
    jobs = checks.integer("--jobs", args.jobs, 1, 1024)
    points = sweep(link.name, trials, jobs, progress=sys.stderr.isatty())

    title = f"{link.summary}: {args.profile}, {args.doppler:g} Hz Doppler"
    if args.json:
        print_json(
            {"version": __version__, "link": link.name, "settings": settings, "points": points}
        )
    else:
        print(f"{title}\n{points_table(points)}")
    if args.plot:
        plot_ber(points, title, args.plot)
    return 0
