"""What `kalmanchan tx lte` and `kalmanchan rx lte` run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..blocks.error_rate import error_rate_sink
from ..blocks.flowgraph import run, signature
from ..io import IqFile, iq_file_source
from ..link import FileSupport, Option, Reception, Result, Waveform
from .acquisition import MAX_CFO_HZ, SHORTEST_S, WINDOW_S, Acquirer, Lock, check_search
from .estimator import METHODS
from .front_end import half_bandwidth_hz, widest_n_prb
from .numerology import fft_size, samp_rate
from .options import CELL_OPTIONS, MODULATION
from .payload import payload_demapper
from .receiver import receiver
from .transmitter import transmitter

_MAX_SCANS = 24  # windows, spread over the file
_FRUITFUL_SCANS = 3
_KNOWN_CFO_HZ = 7.5e3


def transmit(options: Mapping[str, Any]) -> Waveform:
    """What one antenna would hear from all the ports, with a PRBS as the payload."""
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
    chain = [_native.prbs_source(), summed]
    return Waveform(chain, samp_rate(n_prb), 2 * half_bandwidth_hz(n_prb), peak)


def scan(file: IqFile, rate: float, max_cfo_hz: float, cell_id: int | None) -> list[Lock]:
    """The cells in a few windows of a recording, strongest first."""
    acquirer, window = Acquirer(rate), int(WINDOW_S * rate)
    check_search(0, max_cfo_hz, rate)
    if file.samples < SHORTEST_S * rate:
        raise ValueError(
            f"{file.path} is too short: {1e3 * file.samples / rate:.3g} ms at {rate:.10g} S/s, "
            "and an LTE frame lasts 10 ms"
        )
    count = min(-(-file.samples // window), _MAX_SCANS)
    starts = np.linspace(0, max(0, file.samples - window), count).astype(int)
    # Widely spaced windows come first, so that a cell that fades or starts late is met early.
    starts = np.concatenate([starts[first::4] for first in (0, 2, 1, 3)])
    found: dict[int, Lock] = {}
    fruitful = 0
    for start in starts:
        locks = acquirer.find_all(file.read(start, window), 0, max_cfo_hz, cell_id)
        found = {lock.cell.cell_id: lock for lock in locks} | found
        fruitful += bool(locks)
        if fruitful == _FRUITFUL_SCANS:
            break
    return sorted(found.values(), key=lambda lock: -lock.coherence)


def receive(file: IqFile, rate: float, method: str, options: Mapping[str, Any]) -> Reception:
    wanted = options["cell_id"]
    locks = scan(file, rate, options["max_cfo"], wanted)
    cells = _receive_cells(file, rate, method, options["modulation"], locks) if locks else []
    if not cells:
        return Reception(
            False,
            {"cells": []},
            f"no LTE cell{'' if wanted is None else f' {wanted}'} in {file.path}, read as "
            f"{file.format} at {rate:.10g} S/s; check --rate and --format",
        )
    return Reception(True, {"cells": cells}, "\n".join(map(_describe, cells)))


def _receive_cells(
    file: IqFile, rate: float, method: str, modulation: str, locks: list[Lock]
) -> list[Result]:
    top, source, chains = gr.top_block(), iq_file_source(file.path, file.format), []
    for lock in locks:
        n_prb, cfo_hz = min(lock.cell.n_prb, widest_n_prb(rate)), lock.timing.carrier * rate
        cell = receiver(rate, n_prb, lock.cell.cell_id, method, cfo_hz, _KNOWN_CFO_HZ)
        errors = error_rate_sink()
        top.connect(source, cell, payload_demapper(n_prb, modulation), errors)
        chains.append((cell, errors))
    run(top)

    results = []
    for cell, errors in chains:
        result, payload = cell.result(), errors.result()
        if payload["bits"]:
            result |= {key: payload[key] for key in ("bits", "bit_errors", "ber")}
        if result["mibs_decoded"] or result["mibs_combined"]:
            results.append(result)
    return results


def _describe(cell: Result) -> str:
    lines = [
        "cell {cell_id}: {0}, {n_prb} PRB, {ports} port{1}".format(
            cell["duplex"].upper(), "s" * (cell["ports"] > 1), **cell
        ),
        "  carrier offset {cfo_hz:+.0f} Hz, sample clock {clock_ppm:+.1f} ppm, relocks {relocks}",
        "  MIBs in {frames} frames: {mibs_decoded} alone, {mibs_combined} more by combining",
    ]
    if "doppler_hz" in cell:
        spread = f"delay spread {1e6 * cell['delay_spread_s']:.2f} us"
        lines.append("  SNR {snr_db:.1f} dB, Doppler {doppler_hz:.0f} Hz, " + spread)
    if "ber" in cell:
        lines.append("  PRBS payload: {bit_errors} errors in {bits} bits")
    return "\n".join(lines).format(**cell)


SUPPORT = FileSupport(
    samp_rate=samp_rate(25),
    receivers=tuple(METHODS),
    tx_options=(*CELL_OPTIONS, Option("duplex", "fdd", "frame structure", ("fdd", "tdd"))),
    rx_options=(
        Option("cell_id", None, "receive only this cell", parse=int),
        Option("max_cfo", MAX_CFO_HZ, "largest carrier offset to search, in hertz"),
        MODULATION,
    ),
    transmit=transmit,
    receive=receive,
)
