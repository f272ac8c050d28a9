"""What `kalmanchan tx lte` and `kalmanchan rx lte` run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.error_rate import error_rate_sink
from ...blocks.flowgraph import run, signature
from ...catalog.records import FileSupport, Option, Reception, Request, Result, Waveform
from ...io import IqFile
from ...io.inputs import IqInput
from ..acquisition import MAX_CFO_HZ, SHORTEST_S, WINDOW_S, Acquirer, Lock, check_search
from ..estimator import METHODS
from ..front_end import half_bandwidth_hz, widest_n_prb
from ..numerology import BANDWIDTHS, fft_size, samp_rate
from ..payload import payload_demapper
from ..receiver import receiver
from ..synchronizer import KNOWN_CFO_HZ
from ..transmitter import transmitter
from .options import CELL_OPTIONS, MODULATION
from .plot import plot_cell

_FRUITFUL_SCANS = 3


def transmit(options: Mapping[str, Any]) -> Waveform:
    """What one antenna would hear from all the ports."""
    sender, n_prb = transmitter(**options), options["n_prb"]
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
    locks = scan(request.source, request.samp_rate, request.options["max_cfo"], wanted)
    cells = _receive_cells(request, antennas, locks) if locks else []
    if not cells:
        return Reception(
            False, {"cells": []}, f"no LTE cell{'' if wanted is None else f' {wanted}'}"
        )

    def plot(path: str) -> None:
        recording = request.source.reread(request.source.format)
        plot_cell(recording, request.samp_rate, cells[0], request.method, path)

    return Reception(True, {"cells": cells}, "\n".join(map(_describe, cells)), plot=plot)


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


def _receive_cells(request: Request, antennas: list[IqInput], locks: list[Lock]) -> list[Result]:
    top, rate, chains = gr.top_block(), request.samp_rate, []
    sources = [antenna.block() for antenna in antennas]
    for lock in locks:
        n_prb, cfo_hz = min(lock.cell.n_prb, widest_n_prb(rate)), lock.timing.carrier * rate
        cell = receiver(
            rate, n_prb, lock.cell.cell_id, request.method, cfo_hz, KNOWN_CFO_HZ, len(sources)
        )
        bits, errors = payload_demapper(n_prb, request.options["modulation"]), error_rate_sink()
        for port, source in enumerate(sources):
            top.connect(source, (cell, port))
        top.connect(cell, bits, errors)
        if request.payload and lock is locks[0]:
            top.connect(bits, request.payload)
        chains.append((cell, errors))
    request.watch(lambda: "; ".join(_progress(cell.result()) for cell, _ in chains))
    run(top)

    results = []
    for cell, errors in chains:
        result, payload = cell.result(), errors.result()
        if payload["bits"]:
            result |= {key: payload[key] for key in ("bits", "bit_errors", "ber")}
        if result["mibs_decoded"] or result["mibs_combined"]:
            results.append(result)
    return results


def _progress(cell: Result) -> str:
    if not cell["locked"]:
        return "searching"
    return "cell {cell_id}: {mibs_decoded} MIBs in {frames} frames".format(**cell)


def _describe(cell: Result) -> str:
    lines = [
        "cell {cell_id}: {0}, {n_prb} PRB, {ports} port{1}".format(
            cell["duplex"].upper(), "s" if cell["ports"] > 1 else "", **cell
        ),
        "  carrier offset {cfo_hz:+.0f} Hz, sample clock {clock_ppm:+.1f} ppm, relocks {relocks}",
        "  MIBs in {frames} frames: {mibs_decoded} alone, {mibs_combined} more by combining",
    ]
    if cell.get("cyclic_prefix") == "extended":
        lines[0] += ", extended prefix"
    if "pbch_error_db" in cell:
        lines[-1] += "; PBCH error {pbch_error_db:.1f} dB"
    if "doppler_hz" in cell:
        spread = f"delay spread {1e6 * cell['delay_spread_s']:.2f} us"
        lines.append("  SNR {snr_db:.1f} dB, Doppler {doppler_hz:.0f} Hz, " + spread)
    if "ber" in cell:
        lines.append("  PRBS payload: {bit_errors} errors in {bits} bits")
    return "\n".join(lines).format(**cell)


SUPPORT = FileSupport(
    receivers=tuple(METHODS),
    tx_options=(*CELL_OPTIONS, Option("duplex", "fdd", "frame structure", ("fdd", "tdd"))),
    rx_options=(
        Option("cell_id", None, "receive only this cell", parse=int),
        Option("max_cfo", MAX_CFO_HZ, "largest carrier offset to search, in hertz"),
        MODULATION,
        Option(
            "diversity",
            None,
            "FILE[,FILE...] of further antennas, sampled with the first",
            parse=lambda text: text.split(","),
        ),
        Option("plot", None, "draw the strongest cell to this .png, .svg or .pdf", parse=str),
    ),
    transmit=transmit,
    settle_s=0.02,
    receive=receive,
    usual_rates=(*map(samp_rate, BANDWIDTHS), 19.2e6, 2.048e6, 2.4e6, 10e6, 20e6),
)
