"""kalmanchan tx"""

import argparse
import os
import tempfile
from typing import Any

from gnuradio import blocks, gr
from gnuradio.filter import firdes, pfb_arb_resampler_ccf

from .. import checks
from ..blocks import flowgraph
from ..io import FORMATS, iq_file_sink
from ..io.formats import format_for
from ..link import Waveform
from .arguments import add_options, chosen, file_parsers, number


def add_parser(commands: Any) -> None:
    for files, parser in file_parsers(commands, "tx", "write a test signal to an IQ file"):
        add = parser.add_argument
        add("file", metavar="FILE")
        add("--duration", type=number, default=1.0, metavar="S", help="seconds (default: 1)")
        add("--rate", type=number, metavar="HZ", help="sample rate (default: the link's own)")
        add("--format", choices=FORMATS, help="(default: by the file's extension, or cf32)")
        add("--overwrite", action="store_true", help="replace FILE if it exists")
        add_options(parser, files.tx_options)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    waveform = args.link.files.transmit(chosen(args, args.link.files.tx_options))
    rate = waveform.samp_rate if args.rate is None else args.rate
    chain = [*waveform.blocks, *_resampling(waveform, rate)]
    samples = round(checks.number("--duration", args.duration, 1 / rate, 1e6) * rate)
    chain += [
        blocks.multiply_const_cc(1 / waveform.peak),
        blocks.head(gr.sizeof_gr_complex, samples),
    ]
    sample_format = format_for(args.file, args.format).name

    if os.path.lexists(args.file) and not args.overwrite:
        raise ValueError(f"{args.file} exists; --overwrite replaces it")
    if os.path.exists(args.file) and not os.path.isfile(args.file):
        raise ValueError(f"{args.file} is not a regular file")
    target = os.path.realpath(args.file)
    if not os.access(os.path.dirname(target), os.W_OK):
        raise ValueError(f"cannot write {args.file}: its folder is missing or read-only")
    # Written aside and then moved, so that a failure leaves no part of a file and loses no old one.
    with tempfile.TemporaryDirectory(dir=os.path.dirname(target), prefix=".kalmanchan") as folder:
        top, draft = gr.top_block(), os.path.join(folder, "samples")
        top.connect(*chain, iq_file_sink(draft, sample_format))
        flowgraph.run(top)
        os.replace(draft, target)
    print(f"{args.file}: {samples} {sample_format} samples at {rate:.10g} S/s")
    return 0


def _resampling(waveform: Waveform, rate: float) -> list[Any]:
    if rate == waveform.samp_rate:
        return []
    checks.number("--rate", rate, 1.05 * waveform.bandwidth_hz, 64 * waveform.samp_rate)
    # The filter runs from the signal's edge to the nearest of its images.
    phases, room_hz = 32, min(rate, waveform.samp_rate)
    taps = firdes.low_pass_2(
        phases, phases * waveform.samp_rate, room_hz / 2, (room_hz - waveform.bandwidth_hz) / 2, 80
    )
    return [pfb_arb_resampler_ccf(rate / waveform.samp_rate, taps, phases)]
