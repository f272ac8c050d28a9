"""kalmanchan rx"""

import argparse
import contextlib
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .. import checks
from ..catalog.records import Reception, Request, Result
from ..io.inputs import IqInput
from ..io.payload import payload_sink
from ..io.writing import drafts_of
from ..sim.plots import check_plot_path
from . import causes, endpoints
from .arguments import add_json_flag, add_options, chosen, file_parsers, number
from .output import complain, print_json
from .reception import receive
from .sweeping import check_distinct

_RANGES_SHOWN = 8


def add_parser(commands: Any) -> None:
    for files, parser in file_parsers(commands, "rx", "receive from a file, a stream or a radio"):
        endpoints.add_arguments(parser, transmits=False)
        add = parser.add_argument
        add("--swap-iq", action="store_true", help="for samples with Q first, or a mirrored band")
        add("--duration", type=number, metavar="S", help="seconds (default: to the end or Ctrl-C)")
        add("--rx", choices=files.receivers, default="kalman", help="receiver (default: kalman)")
        add("--payload", metavar="PATH", help="save the file that `tx --payload` sent")
        add("--overwrite", action="store_true", help="replace output files that exist")
        add_json_flag(parser)
        add_options(parser, files.rx_options)
        parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    endpoints.check_arguments(args, transmits=False)
    if args.duration is not None:
        checks.number("--duration", args.duration, 1e-6, 1e9)
    files = args.link.files
    options = chosen(args, files.rx_options)
    if plot_path := options.get("plot"):
        check_plot_path(plot_path)
    check_distinct(args.payload, plot_path, options.get("pcap"))
    usual_rate = args.rate or causes.waveform_for(files, options).samp_rate

    with contextlib.ExitStack() as stack:
        draft = stack.enter_context(_payload_draft(args))
        watch = stack.enter_context(_progress_line())
        source = stack.enter_context(contextlib.closing(endpoints.open_input(args, usual_rate)))
        if not (source.raw or source.samp_rate or args.rate):
            raise ValueError(f"{source.path} does not state its sample rate; give --rate")
        # A radio may not give quite the rate that it is asked for.
        rate = (None if args.device else args.rate) or source.samp_rate or usual_rate
        source.swap_iq = args.swap_iq
        source.limit = args.duration and math.ceil(args.duration * rate)
        sink = draft and payload_sink(stack.enter_context(open(draft, "w+b")), source.stop)
        request = Request(
            source, rate, args.rx, options, sink, watch, False, args.overwrite, args.json
        )
        with _ctrl_c_ends(source):
            reception = receive(files, request)
        payload = sink.result() if sink else None
        if draft and payload and not payload["frames"]:
            os.remove(draft)

    result = reception.result | {"input": {"format": source.format, "samp_rate": rate}}
    result["input"] |= source.counts()
    remarks, lines = _remarks(args, request, reception), [reception.text]
    if payload:
        result["payload"] = payload
        if payload["complete"]:
            lines.append(f"{args.payload}: {payload['bytes']} bytes, complete")
        elif reception.found:
            remarks.append(_shortfall(args.payload, payload))
    if remarks:
        complain("; ".join(remarks))
    if args.json:
        print_json(result)
    elif reception.found:
        print("\n".join(lines))
    if plot_path and reception.plot:
        reception.plot(plot_path)
    return 0 if reception.found and (not payload or payload["complete"]) else 1


def _remarks(args: argparse.Namespace, request: Request, reception: Reception) -> list[str]:
    source, rate, remarks = request.source, request.samp_rate, []
    read_as = "" if args.device else f", read as {source.format}"
    where = f"{source.path}{read_as} at {rate:.10g} S/s"
    if not (reception.found and reception.decoded):
        if reception.found:
            fault = "locked, but the bits are neither the PRBS nor a file"
            usual = "the signal is too weak, or was not sent by tx with these options"
        else:
            fault = f"{reception.text} in {where}"
            usual = "check --freq and --gain" if args.device else "check --rate and --format"
        lasts_s, needs_s = source.counts()["samples"] / rate, args.link.files.settle_s
        if lasts_s < needs_s:
            usual = f"it lasts {lasts_s:.3g} s, and the receiver may need {needs_s:.3g} s; {usual}"
        cause = causes.find_cause(args.link.files, request, reception)
        remarks.append(f"{fault}; {cause or usual}")
    elif doubt := causes.format_doubt(source):
        remarks.append(f"{where}; {doubt}")
    if source.samp_rate not in (None, rate):
        remarks.append(f"--rate overrides the {source.samp_rate:.10g} S/s that the input states")
    return remarks + source.remarks()


def _shortfall(path: str, payload: Result) -> str:
    if not payload["frames"]:
        return f"no frame of a file arrived intact, so {path} was not written"
    if not (missing := payload["missing"]):
        return f"{path} fails its CRC: the file may have changed while it was sent"
    ranges = ", ".join(f"{start} to {end - 1}" for start, end in missing[:_RANGES_SHOWN])
    if len(missing) > _RANGES_SHOWN:
        ranges += f" and {len(missing) - _RANGES_SHOWN} more ranges, which --json lists"
    return (
        f"{path} has zeros for {payload['missing_bytes']} missing bytes of {payload['bytes']}: "
        + ranges
    )


@contextlib.contextmanager
def _payload_draft(args: argparse.Namespace) -> Iterator[str | None]:
    if args.payload is None:
        yield None
        return
    if args.payload == "-":
        raise ValueError("--payload must name a file, since its parts may arrive in any order")
    with drafts_of([args.payload], args.overwrite) as (draft,):
        yield draft


@contextlib.contextmanager
def _ctrl_c_ends(source: IqInput) -> Iterator[None]:
    """For a live input, the first Ctrl-C is the end of the samples, so the results still come."""
    if not source.live or threading.current_thread() is not threading.main_thread():
        yield
        return

    def end(*_: Any) -> None:
        signal.signal(signal.SIGINT, before)
        source.stop()

    before = signal.signal(signal.SIGINT, end)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def _progress_line() -> Iterator[Callable[[Callable[[], str]], None]]:
    """Gives a function that starts a line of progress, if stderr is a terminal."""
    terminal, ended, threads = sys.stderr.isatty(), threading.Event(), []

    def show(progress: Callable[[], str]) -> None:
        while not ended.wait(1):
            print(f"\033[K{progress()[:79]}", end="\r", file=sys.stderr, flush=True)
        print("\033[K", end="", file=sys.stderr, flush=True)

    def watch(progress: Callable[[], str]) -> None:
        if terminal:
            threads.append(threading.Thread(target=show, args=[progress], daemon=True))
            threads[-1].start()

    try:
        yield watch
    finally:
        ended.set()
        for thread in threads:
            thread.join()
