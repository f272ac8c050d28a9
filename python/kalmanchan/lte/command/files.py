"""What `kalmanchan tx lte` and `kalmanchan rx lte` run."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.error_rate import error_rate_sink
from ...blocks.flowgraph import run, signature
from ...catalog.records import FileSupport, Reception, Request, Result, Waveform
from ...io import IqFile
from ...io.inputs import IqInput
from ...io.writing import drafts_of
from ..acquisition import SHORTEST_S, WINDOW_S, Acquirer, Lock, check_search
from ..downlink import rrc
from ..downlink.dci import SI_RNTI
from ..downlink.grants import Block
from ..downlink.schedule import USUAL_RNTI
from ..estimator import METHODS
from ..front_end import half_bandwidth_hz, widest_n_prb
from ..numerology import BANDWIDTHS, fft_size, samp_rate
from ..payload import payload_demapper
from ..receiver import receiver
from ..synchronizer import KNOWN_CFO_HZ
from ..transmitter import transmitter
from . import summary
from .options import RX_OPTIONS, TX_OPTIONS
from .pcap import Listener, pcap_writers
from .plot import plot_cell

_FRUITFUL_SCANS = 3


def transmit(options: Mapping[str, Any]) -> Waveform:
    """What one antenna would hear from all the ports."""
    implied = "none" if options["mcs"] is options["rnti"] is None else "turbo"
    sender = transmitter(**{**options, "coding": options["coding"] or implied})
    n_prb = options["n_prb"]
    summed = gr.hier_block2(
        "lte_port_sum", signature(gr.sizeof_char), signature(gr.sizeof_gr_complex)
    )
    adder = blocks.add_cc()
    summed.connect(summed, sender)
    for port in range(options["ports"]):
        summed.connect((sender, port), (adder, port))
    summed.connect(adder, summed)
    # OFDM is nearly Gaussian, and eight deviations are passed once in 1e15 samples.
    power = 12 * n_prb / fft_size(n_prb)
    peak = 8 * float(np.sqrt(power * min(options["ports"], 2) / 2))
    return Waveform([summed], samp_rate(n_prb), 2 * half_bandwidth_hz(n_prb), peak)


def scan(source: IqInput, rate: float, max_cfo_hz: float, cell_id: int | None) -> list[Lock]:
    """The cells in a few windows of the input, strongest first."""
    acquirer = Acquirer(rate)
    check_search(0, max_cfo_hz, rate)
    found: dict[int, Lock] = {}
    fruitful = 0
    for index, window in enumerate(source.windows(int(WINDOW_S * rate))):
        if index == 0 and len(window) < SHORTEST_S * rate:
            raise ValueError(
                f"{source.path} is too short: {1e3 * len(window) / rate:.3g} ms at {rate:.10g} "
                "S/s, and an LTE frame lasts 10 ms; check --rate"
            )
        locks = acquirer.find_all(window, 0, max_cfo_hz, cell_id)
        found = {lock.cell.cell_id: lock for lock in locks} | found
        # A stream keeps only its latest windows, so there the search ends soon after a find.
        fruitful += bool(found if source.live else locks)
        if fruitful == _FRUITFUL_SCANS:
            break
    return sorted(found.values(), key=lambda lock: -lock.coherence)


def receive(request: Request) -> Reception:
    wanted, antennas = request.options["cell_id"], _antennas(request)
    with _pcap_draft(request, antennas) as draft:
        if request.source.live:  # loading it later would hold up the samples
            with contextlib.suppress(ValueError):
                rrc.message_type()
        locks = scan(request.source, request.samp_rate, request.options["max_cfo"], wanted)
        rnti = _user_of(request, locks[0]) if locks else None
        cells = _receive_cells(request, antennas, locks, rnti, draft) if locks else []
    if not cells:
        return Reception(
            False, {"cells": []}, f"no LTE cell{'' if wanted is None else f' {wanted}'}"
        )

    def plot(path: str) -> None:
        recording = request.source.reread(request.source.format)
        plot_cell(recording, request.samp_rate, cells[0], request.method, path)

    text = "\n".join(summary.describe(cell, rnti) for cell in cells)
    return Reception(True, {"cells": cells}, text, plot=plot)


@contextlib.contextmanager
def _pcap_draft(request: Request, antennas: list[IqInput]) -> Iterator[str | None]:
    path = request.options["pcap"]
    if path is None or request.probing:
        yield None
        return
    if path == "-":
        raise ValueError("--pcap must name a file")
    inputs = [name for antenna in antennas for name in antenna.files()]
    if os.path.exists(path) and any(os.path.samefile(path, name) for name in inputs):
        raise ValueError(f"--pcap {path} is an input")
    with drafts_of([path], request.overwrite) as (draft,):
        yield draft


def _user_of(request: Request, strongest: Lock) -> int | None:
    """The one that is named, or that of `tx`: if asked to, or to save the test network's file."""
    coding, rnti = request.options["coding"], request.options["rnti"]
    if rnti is not None or coding is not None or not request.payload:
        return rnti or (USUAL_RNTI if coding == "turbo" else None)
    excerpt = request.source.reread(request.source.format).loudest(
        int(WINDOW_S * request.samp_rate)
    )
    top, trial = gr.top_block(), _receiver_for(request, strongest, 1, None)
    top.connect(excerpt.block(), trial)
    run(top)
    return USUAL_RNTI if summary.is_test_network(trial.result()) else None


def _antennas(request: Request) -> list[IqInput]:
    """Each antenna's samples, cut to one length."""
    first, paths = request.source, request.options["diversity"]
    if paths is None or request.probing:
        return [first]
    if not isinstance(first, IqFile):
        raise ValueError("--diversity needs each antenna's samples in a file")
    files = [first, *(IqFile(path, first.format if first.raw else None) for path in paths)]
    shortest = min(file.samples for file in files)
    for file in files:
        if file.samp_rate not in (None, first.samp_rate, request.samp_rate):
            raise ValueError(f"{file.path} and {first.path} have different sample rates")
        file.limit, file.swap_iq = shortest, first.swap_iq
    return [*files]


def _receiver_for(request: Request, lock: Lock, antennas: int, rnti: int | None) -> receiver:
    rate, category = request.samp_rate, request.options["ue_category"]
    n_prb, cfo_hz = min(lock.cell.n_prb, widest_n_prb(rate)), lock.timing.carrier * rate
    settings = lock.cell.cell_id, request.method, cfo_hz, KNOWN_CFO_HZ, antennas
    return receiver(rate, n_prb, *settings, rnti=rnti, ue_category=category)


def _lister(listed: list[Result]) -> Listener:
    def add(block: Block) -> None:
        if block.rnti != SI_RNTI:
            where = {"sfn": block.sfn, "subframe": block.subframe}
            listed.append(where | {"hex": block.data.hex(), "is_repeat": block.is_repeat})

    return add


def _receive_cells(
    request: Request, antennas: list[IqInput], locks: list[Lock], rnti: int | None, pcap: str | None
) -> list[Result]:
    top, sources = gr.top_block(), [antenna.block() for antenna in antennas]
    chains = []
    for lock in locks:
        cell, errors = _receiver_for(request, lock, len(sources), rnti), error_rate_sink()
        for port, source in enumerate(sources):
            top.connect(source, (cell, port))
        bits: Any = cell, 2
        if rnti is None:
            top.connect(cell, bits := payload_demapper(cell.n_prb, request.options["modulation"]))
        top.connect(bits, errors)
        if request.payload and lock is locks[0]:
            top.connect(bits, request.payload)
        lists: Result = {}
        if request.for_json and request.options["rnti"]:
            cell._listen(_lister(lists.setdefault("transport_blocks", [])))
        chains.append((cell, errors, lists))
    request.watch(lambda: "; ".join(summary.progress(cell.result()) for cell, _, _ in chains))
    with contextlib.ExitStack() as stack:
        if pcap:
            writers = stack.enter_context(pcap_writers(pcap, [lock.cell for lock in locks]))
            for (cell, _, _), write in zip(chains, writers, strict=True):
                cell._listen(write)
        run(top)

    results = []
    for cell, errors, lists in chains:
        result, payload = cell.result() | lists, errors.result()
        if payload["bits"]:
            result |= {key: payload[key] for key in ("bits", "bit_errors", "ber")}
        if result["mibs_decoded"] or result["mibs_combined"]:
            results.append(result)
    return results


SUPPORT = FileSupport(
    receivers=tuple(METHODS),
    tx_options=TX_OPTIONS,
    rx_options=RX_OPTIONS,
    transmit=transmit,
    settle_s=0.02,
    receive=receive,
    usual_rates=(*map(samp_rate, BANDWIDTHS), 19.2e6, 2.048e6, 2.4e6, 10e6, 20e6),
)
