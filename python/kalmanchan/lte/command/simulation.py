"""What `kalmanchan sim lte` runs: ideal timing and frequency, and an uncoded payload."""

from typing import Any

from gnuradio import analog, blocks, gr

from ... import _native, checks
from ...blocks.error_rate import error_rate_sink
from ...blocks.flowgraph import discard, run
from ...catalog.records import Result, Trial
from ...channel.fading import fading_channel
from ..demodulator import demodulator
from ..estimator import TOLD_STATISTICS, channel_estimator
from ..numerology import FRAME, SUBFRAME_S, samp_rate, stream_width
from ..payload import payload_demapper, payload_layout
from ..stream import antenna_count
from ..transmitter import transmitted_cell, transmitter
from ..true_channel import true_channel

WARM_UP = 2 * FRAME  # subframes that are not scored


def simulate(trial: Trial) -> dict[str, Result]:
    n_prb, cell_id, ports, modulation = (
        trial.options[name] for name in ("n_prb", "cell_id", "ports", "modulation")
    )
    scored = round(checks.number("the duration", trial.duration_s, SUBFRAME_S, 1e6) / SUBFRAME_S)
    prefix, antennas = trial.options["cyclic_prefix"], antenna_count(trial.options["rx_antennas"])
    cell = transmitted_cell(n_prb, cell_id, ports, cyclic_prefix=prefix)
    layout = payload_layout(cell, modulation)
    frame_bits = sum(map(layout.bits, range(FRAME)))

    def bits_in(subframes: int) -> int:
        return subframes // FRAME * frame_bits + sum(map(layout.bits, range(subframes % FRAME)))

    top = gr.top_block()
    sender = transmitter(n_prb, cell_id, ports, modulation, cyclic_prefix=prefix)
    decimation = true_channel.coarsest_decimation(n_prb)
    channel = fading_channel(
        samp_rate(n_prb),
        trial.profile,
        trial.doppler_hz,
        trial.seed,
        noise_db=-trial.snr_db,
        tx_antennas=ports,
        rx_antennas=antennas,
        taps_decimation=decimation,
    )
    grids = [
        demodulator(n_prb, cell_id, ports, delay=channel.delay, cyclic_prefix=prefix)
        for _ in range(antennas)
    ]
    truth = true_channel(n_prb, trial.profile, ports, decimation, antennas, prefix)
    # The channel's delay cuts the last subframe short, so one more is sent.
    top.connect(
        _native.prbs_source(), blocks.head(gr.sizeof_char, bits_in(WARM_UP + scored + 1)), sender
    )
    for port in range(ports):
        top.connect((sender, port), (channel, port))
    for antenna, grid in enumerate(grids):
        top.connect((channel, antenna), grid)
        discard(top, truth, antenna)
    top.connect((channel, antennas), truth)
    told: dict[str, Any] = {
        "profile": trial.profile,
        "doppler_hz": trial.doppler_hz,
        "noise_db": -trial.snr_db,
    }

    sinks = {}
    estimators: dict[str, channel_estimator] = {}
    for name in trial.receivers:
        estimated = name != "perfect"
        sinks[name] = sink = error_rate_sink(
            max_offset=0,
            channel_len=ports * stream_width(n_prb) * estimated,
            skip_bits=bits_in(WARM_UP),
            skip_channel_items=WARM_UP * cell.symbols,
        )
        streams: list[Any] = []
        if estimated:
            known = told if name in TOLD_STATISTICS else {}
            for grid in grids:
                estimator = channel_estimator(n_prb, ports, name, modulation=modulation, **known)
                estimators.setdefault(name, estimator)
                streams += [(estimator, port) for port in range(3)]
                top.connect(grid, estimator)
            top.connect((estimators[name], 1), (sink, 1))
            top.connect(truth, (sink, 2))
        else:
            noise = analog.sig_source_f(1, analog.GR_CONST_WAVE, 0, 0, 10 ** (-trial.snr_db / 10))
            for antenna, grid in enumerate(grids):
                streams += [grid, (truth, antenna), noise]
        equalizer = _native.lte.equalizer(n_prb, ports, antennas)
        for port, stream in enumerate(streams):
            top.connect(stream, (equalizer, port))
        top.connect(equalizer, payload_demapper(n_prb, modulation), sink)
    run(top)
    return {
        name: sink.result() | ({"learnt": estimators[name].status} if name in estimators else {})
        for name, sink in sinks.items()
    }
