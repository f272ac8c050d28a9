"""kalmanchan rx"""

import argparse
import contextlib
import dataclasses
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ..catalog.records import Request, Result
from ..catalog.table import all_entries, entry_of_package
from ..io.inputs import IqInput
from ..io.outputs import Output, derived_output
from ..io.payload import payload_sink
from . import causes, endpoints
from .arguments import add_json_flag, add_options, chosen, link_parsers, number
from .carrier_search import carrier_search
from .files import check_rx_files, writes_files
from .output import complain, json_text, print_json
from .payloads import StreamSink, conclude
from .reception import receive

_SUMMARY = "receive from a file, a stream or a radio"
_ERASE_LINE = "\033[K"


def add_parser(commands: Any, link_name: str = "") -> None:
    """For all links, or else for the one that is named, if that saves loading the others."""
    named = entry_of_package(link_name)
    links = [link for link in ([named] if named else all_entries().values()) if link.files]
    for link, parser in zip(links, link_parsers(commands, "rx", _SUMMARY, links), strict=True):
        files = link.files
        assert files
        endpoints.add_arguments(parser, transmits=False)
        add = parser.add_argument
        add("--swap-iq", action="store_true", help="for samples with Q first, or a mirrored band")
        add("--duration", type=number, metavar="S", help="seconds (default: to the end or Ctrl-C)")
        add("--rx", choices=files.receivers, default="kalman", help="receiver (default: kalman)")
        saved = files.own_payload or "the file that `tx --payload` sent"
        add("--payload", metavar="PATH", help=f"save {saved}")
        add("--overwrite", action="store_true", help="replace output files that exist")
        add_json_flag(parser)
        if files.tells:
            add("--json-lines", action="store_true", help="print each result as it comes, in JSON")
        add_options(parser, files.rx_options)
        parser.set_defaults(run=run, json_lines=False)


def run(args: argparse.Namespace) -> int:
    endpoints.check_arguments(args, transmits=False)
    if args.json and args.json_lines:
        raise ValueError("give either --json or --json-lines")
    files = args.link.files
    options = chosen(args, files.rx_options)
    check_rx_files(args)
    band = files.band_for(options)

    with contextlib.ExitStack() as stack:
        draft = args.payload and stack.enter_context(Output(args.payload, args.overwrite).open())
        watch = stack.enter_context(_progress_line())
        source, rate = stack.enter_context(endpoints.samples_of(args, band))
        search = carrier_search(args, options, band, rate)
        sink: payload_sink | StreamSink | None = None
        if draft:
            sink = StreamSink(draft) if files.own_payload else payload_sink(draft, source.stop)
        for_json, tell = args.json or args.json_lines, _teller(args, source)
        request = Request(
            source,
            rate,
            args.rx,
            search.options,
            sink,
            watch,
            False,
            args.overwrite,
            for_json,
            tell,
        )
        with endpoints.ctrl_c_ends(source):
            reception = receive(files, request, search.centres_hz)
        payload = conclude(sink, draft) if draft and sink else None

    if search.advice and not reception.found:
        reception = dataclasses.replace(reception, advice=search.advice)
    result = reception.result | {"input": endpoints.described(source, rate)}
    remarks, lines = causes.remarks(args, request, reception), [reception.text]
    if payload:
        result["payload"] = payload.result
        if payload.is_complete:
            lines.append(payload.text)
        elif reception.found:
            remarks.append(payload.text)
    if remarks:
        complain("; ".join(remarks))
    if args.json:
        print_json(result)
    elif args.json_lines:
        tell({"event": "result"} | result, None)
    elif reception.found:
        print("\n".join(lines))
    if options.get("plot") and reception.plot:
        derived_output(options["plot"]).write_by_name(reception.plot)
    return 0 if reception.found and (not payload or payload.is_complete) else 1


def _teller(args: argparse.Namespace, source: IqInput) -> Callable[[Result, str | None], None]:
    one_at_a_time, terminal = threading.Lock(), sys.stderr.isatty()

    def tell(event: Result, text: str | None) -> None:
        if line := json_text(event) if args.json_lines else not args.json and text:
            with one_at_a_time:
                print(_ERASE_LINE * terminal, end="", file=sys.stderr, flush=True)
                try:
                    print(line, flush=True)
                except OSError:  # it is raised again once the files are written
                    if not source.live and not writes_files(args):
                        raise
                    source.stop()

    return tell


@contextlib.contextmanager
def _progress_line() -> Iterator[Callable[[Callable[[], str]], None]]:
    """Gives a function that starts a line of progress, if stderr is a terminal."""
    terminal, ended, threads = sys.stderr.isatty(), threading.Event(), []

    def show(progress: Callable[[], str]) -> None:
        while not ended.wait(1):
            print(f"{_ERASE_LINE}{progress()[:79]}", end="\r", file=sys.stderr, flush=True)
        print(_ERASE_LINE, end="", file=sys.stderr, flush=True)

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
