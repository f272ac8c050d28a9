"""kalmanchan rx"""

import argparse
from typing import Any

from ..io import FORMATS, IqFile
from .arguments import add_json_flag, add_options, chosen, file_parsers, number
from .output import complain, print_json


def add_parser(commands: Any) -> None:
    for files, parser in file_parsers(commands, "rx", "receive from an IQ file"):
        add = parser.add_argument
        add("file", metavar="FILE")
        add(
            "--rate",
            type=number,
            metavar="HZ",
            help=f"sample rate (default: {files.samp_rate:.10g})",
        )
        add("--format", choices=FORMATS, help="(default: by the file's extension, or cf32)")
        add("--rx", choices=files.receivers, default="kalman", help="receiver (default: kalman)")
        add_json_flag(parser)
        add_options(parser, files.rx_options)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    files, file = args.link.files, IqFile(args.file, args.format)
    rate = files.samp_rate if args.rate is None else args.rate
    reception = files.receive(file, rate, args.rx, chosen(args, files.rx_options))

    remarks = [] if reception.found else [reception.text]
    if file.trailing_bytes:
        remarks.append(
            f"{file.path} ends in the middle of a {file.format} sample: "
            "it is truncated or in another format"
        )
    if remarks:
        complain("; ".join(remarks))
    if args.json:
        print_json(reception.result)
    elif reception.found:
        print(reception.text)
    return 0 if reception.found else 1
