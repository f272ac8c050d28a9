"""The tables of docs/channel.md and docs/synchronisation.md."""

import math
import os
import threading
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import blocks, gr, kalmanchan
from gnuradio.filter import mmse_resampler_cc
from gnuradio.kalmanchan import cdma2000, doubly, lte, mcdscdma, wcdma
from gnuradio.kalmanchan.blocks.flowgraph import run
from gnuradio.kalmanchan.catalog.table import all_links
from gnuradio.kalmanchan.wcdma.command.simulation import split_noise
from page import Chapter, rate, table
from scipy import signal, special
from support import resident_kb, through
from sweeping import sweep

CHAPTER = Chapter("The channel, synchronisation and long runs")

PERIOD, PERIODS, SEEDS = 20, 3000, 20  # samples in a Doppler period, and periods in a run
AUTOCORRELATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "jakes": lambda periods: special.j0(2 * np.pi * periods),
    "flat": lambda periods: np.sinc(2 * periods),
    "gaussian": lambda periods: np.exp(-((np.pi * periods) ** 2) / 2),
}


def fading_errors(spectrum: str, seed: int) -> tuple[float, float, float]:
    channel = kalmanchan.fading_channel(PERIOD, "flat", 1, seed, spectrum=spectrum)
    gain = through(channel, [np.ones(PERIOD * PERIODS, np.complex64)])[0].data()
    lags = np.arange(5 * PERIOD + 1)
    found = signal.correlate(gain, gain)[len(gain) - 1 + lags] / len(gain)
    wrong = abs(found - AUTOCORRELATIONS[spectrum](lags / PERIOD))
    return wrong[0], wrong.max(), abs(np.corrcoef(gain.real, gain.imag)[0, 1])


@CHAPTER.section("Statistics of the fading")
def fading() -> str:
    """How far one run of `fading_channel` is from the closed forms. A run is one path over 3000
    Doppler periods, and each figure is the worst of 20 seeds. The autocorrelation is complex, and
    is compared out to five periods."""
    worst = {
        name: np.max([fading_errors(name, seed) for seed in range(SEEDS)], 0)
        for name in AUTOCORRELATIONS
    }
    header = ["Spectrum", "Error of the power", "Of the autocorrelation", "Correlation of I with Q"]
    return table(header, ([f"`{n}`", *(f"{v:.3f}" for v in row)] for n, row in worst.items()))


OFFSET_HZ, CLOCK_ERROR, LATE_SAMPLES = 2e3, 20e-6, 1234
HALF_BAND_DB = 10 * math.log10(2)  # at two samples a chip, the matched filter halves the noise
# Connects a transmitter and its channel. Gives the channel, its sample rate and a receiver.
Air = Callable[[gr.top_block, float, float], tuple[Any, float, Any]]


def cdma2000_air(top: gr.top_block, doppler_hz: float, snr_db: float) -> tuple[Any, float, Any]:
    sender = cdma2000.transmitter(samples_per_chip=2)
    noise_db = HALF_BAND_DB - snr_db
    channel = kalmanchan.fading_channel(sender.samp_rate, "veh-a", doppler_hz, noise_db=noise_db)
    top.connect(kalmanchan.prbs_source(), sender, channel)
    return channel, sender.samp_rate, cdma2000.receiver(sender.samp_rate)


def wcdma_air(top: gr.top_block, doppler_hz: float, snr_db: float) -> tuple[Any, float, Any]:
    """The common beam is 3 dB weaker, and has a correlation of 0.9 with the dedicated one."""
    samp_rate, (others_db, noise_db) = 7.68e6, split_noise(snr_db, -3, users=16)
    sender = wcdma.transmitter(beamformed=True, samples_per_chip=2, others_db=others_db)
    mixing = blocks.multiply_matrix_cc([[1, 0.9 * 0.5**0.5], [0, (0.19 * 0.5) ** 0.5]])
    channel = kalmanchan.fading_channel(
        samp_rate, "veh-a", doppler_hz, tx_antennas=2, noise_db=HALF_BAND_DB + noise_db
    )
    top.connect(kalmanchan.prbs_source(), sender)
    for beam in range(2):
        top.connect((sender, beam), (mixing, beam), (channel, beam))
    return channel, samp_rate, wcdma.receiver(samp_rate)


def mcdscdma_air(top: gr.top_block, doppler_hz: float, snr_db: float) -> tuple[Any, float, Any]:
    samp_rate = mcdscdma.samp_rate()
    channel = kalmanchan.fading_channel(samp_rate, "flat", doppler_hz, noise_db=-snr_db)
    top.connect(kalmanchan.prbs_source(), mcdscdma.transmitter(), channel)
    return channel, samp_rate, mcdscdma.receiver(samp_rate)


def doubly_air(frame: Any) -> Air:
    def connect(top: gr.top_block, doppler_hz: float, snr_db: float) -> tuple[Any, float, Any]:
        sender = doubly.radio_transmitter(frame)
        paths = (np.arange(frame.channel_len) * 1e-6, [0] * frame.channel_len)
        noise_db = HALF_BAND_DB - snr_db
        channel = kalmanchan.fading_channel(sender.samp_rate, paths, doppler_hz, noise_db=noise_db)
        top.connect(kalmanchan.prbs_source(), sender, channel)
        return channel, sender.samp_rate, doubly.receiver(frame, sender.samp_rate)

    return connect


def synchronised_rate(air: Air, doppler_hz: float, snr_db: float, duration_s: float) -> float:
    top, errors = gr.top_block(), kalmanchan.error_rate_sink()
    channel, samp_rate, receiver = air(top, doppler_hz, snr_db)
    top.connect(
        channel,
        blocks.skiphead(gr.sizeof_gr_complex, LATE_SAMPLES),
        mmse_resampler_cc(0.37, 1 + CLOCK_ERROR),
        blocks.rotator_cc(2 * np.pi * OFFSET_HZ / samp_rate),
        blocks.head(gr.sizeof_gr_complex, round(duration_s * samp_rate)),
        receiver,
        errors,
    )
    run(top)
    return float(errors.result()["ber"])


@CHAPTER.section("The cost of synchronisation")
def synchronisation() -> str:
    """The uncoded BER of each link's whole `receiver`, which meets a late start, a carrier offset
    of 2 kHz and a clock error of 20 ppm. Beside it is `kalman` in `sim`, whose timing and carrier
    are ideal, at the same SNR and at 1 dB less. The channel is the link's default. The two do not
    see the same samples, so a difference of a tenth means nothing."""
    cases: list[tuple[str, Air, float, float, float, dict[str, Any]]] = [
        ("cdma2000", cdma2000_air, 93, 15, 5, {"lag": 1}),
        ("wcdma", wcdma_air, 153, -10, 8, {}),
        ("mcdscdma", mcdscdma_air, 504, 15, 60, {"within_symbol": True}),
        ("tmp", doubly_air(doubly.tmp_frame()), 10_000, 15, 1, {}),
        ("fmp", doubly_air(doubly.fmp_frame()), 10_000, 15, 1, {}),
    ]
    rows = []
    for link, air, doppler_hz, snr_db, duration_s, options in cases:
        same = {"doppler_hz": doppler_hz, "duration_s": duration_s, "runs": 1, **options}
        ideal = sweep(link, ["kalman"], snr_db=[snr_db, snr_db - 1], **same)
        rates = [synchronised_rate(air, doppler_hz, snr_db, duration_s), *(p["ber"] for p in ideal)]
        rows.append([f"`{link}`", doppler_hz, snr_db, duration_s, *map(rate, rates)])
    settings = ["Link", "Doppler (Hz)", "SNR (dB)", "Seconds"]
    return table([*settings, "`receiver`", "Ideal", "Ideal, 1 dB less"], rows)


SOAK_S = {"lte": 120, "cdma2000": 80, "wcdma": 60, "mcdscdma": 240, "tmp": 20, "fmp": 20}
SOAK_PARTS, LTE_PRB = 4, 6


def link_parts(name: str) -> tuple[list[Any], float, list[Any]]:
    """The chain that makes samples, their rate, and the chain from samples to bits."""
    files = all_links()[name].files
    options = {option.name: option.default for option in files.tx_options}
    waveform = files.transmit(options | ({"n_prb": LTE_PRB} if name == "lte" else {}))
    samp_rate = waveform.samp_rate
    channel = kalmanchan.fading_channel(samp_rate, "flat", 100, noise_db=-20)
    sender = [kalmanchan.prbs_source(), *waveform.blocks, channel]
    if name == "lte":
        return sender, samp_rate, [lte.receiver(samp_rate), lte.payload_demapper(LTE_PRB)]
    options = {option.name: option.default for option in files.rx_options}
    return sender, samp_rate, [files.receiver(samp_rate, "kalman", options)]


def soak(name: str, duration_s: float) -> list[object]:
    sender, samp_rate, chain = link_parts(name)
    top, errors = gr.top_block(), kalmanchan.error_rate_sink()
    # A second more, so that the last part ends while the flowgraph still runs.
    head = blocks.head(gr.sizeof_gr_complex, round((duration_s + 1) * samp_rate))
    top.connect(*sender, head, *chain, errors)
    running = threading.Thread(target=run, args=(top,))
    running.start()
    running.join(1)
    counts, megabytes = [{"bits": 0, "bit_errors": 0}], []
    for end in np.arange(1, SOAK_PARTS + 1) * duration_s * samp_rate / SOAK_PARTS:
        while running.is_alive() and head.nitems_written(0) < end:
            running.join(0.01)
        counts.append(errors.result())
        megabytes.append(resident_kb() / 1000)
    running.join()
    rates = [
        rate((now["bit_errors"] - then["bit_errors"]) / (now["bits"] - then["bits"]))
        for then, now in pairwise(counts)
    ]
    return [*rates, chain[0].result()["relocks"], round(megabytes[-1] - megabytes[0])]


@CHAPTER.section("Long runs")
def long_runs() -> str:
    """Each link's `receiver` runs without a break, in flat fading at 100 Hz with the noise 20 dB
    down. LTE has 6 resource blocks. The table gives the BER in each quarter of the run, and how
    much the process grew after the first. `KALMANCHAN_SOAK_S=600` makes each run ten minutes."""
    durations_s = {n: float(os.environ.get("KALMANCHAN_SOAK_S", s)) for n, s in SOAK_S.items()}
    rows = ([f"`{name}`", f"{s:g}", *soak(name, s)] for name, s in durations_s.items())
    quarters = ["First quarter", "Second", "Third", "Last"]
    return table(["Link", "Seconds", *quarters, "Relocks", "Growth (MB)"], rows)
