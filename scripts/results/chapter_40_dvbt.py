"""DVB-T from gr-dtv's transmitter, through the tests' own fading."""

from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from dvbt_support import (
    broadcast,
    delivered,
    faded,
    noisy,
    packets_of,
    received,
    received_with_true_channel,
    recorded,
)
from gnuradio import gr
from gnuradio.kalmanchan.dvbt import SAMP_RATE, stock
from gnuradio.kalmanchan.dvbt.parameters import Parameters
from ofdm_support import TU6, VEH_A
from page import Chapter, table
from support import through

CHAPTER = Chapter("DVB-T")
SEEDS, SNR_DB = range(2), 25
PROFILES = {"Vehicular A": VEH_A, "TU6": TU6}
ROWS = (
    ("2k", "Vehicular A", 100),
    ("2k", "Vehicular A", 400),
    ("2k", "TU6", 700),
    ("8k", "TU6", 100),
)
SUPERFRAME = 272  # symbols


def _stock_packets(parameters: Parameters, samples: np.ndarray) -> np.ndarray:
    gr.logging().set_default_level(gr.log_levels.err)
    return packets_of(through(stock.receiver(parameters), [samples], [np.uint8])[0].data())


def _shares(parameters: Parameters, profile: str, doppler_hz: float, seed: int) -> list[float]:
    """In the order of the table's columns. gr-dtv's is NaN if it crashes its process."""
    symbols = round(SAMP_RATE / (parameters.fft_len + parameters.guard_len))
    samples, sent = broadcast(parameters, symbols)
    channel = PROFILES[profile], doppler_hz, seed
    heard = noisy(faded(samples, *channel), SNR_DB, seed)
    scored = sent[len(sent) * SUPERFRAME // symbols + 32 : -150]
    with ProcessPoolExecutor(1, get_context("fork")) as apart:
        try:
            packets = apart.submit(_stock_packets, parameters, heard).result()
            theirs = delivered(scored, packets).mean()
        except BrokenProcessPool:
            theirs = np.nan
    others = (
        received(parameters, heard)[0],
        received(parameters, recorded(heard[1000:], 50e3, 50, 0.3))[0],
        received_with_true_channel(parameters, heard, *channel, SNR_DB),
    )
    return [theirs, *(delivered(sent, packets).mean() for packets in others)]


def _per_cent(shares: np.ndarray) -> str:
    ended = shares[~np.isnan(shares)]
    words = [f"{100 * ended.mean():.1f}"] if len(ended) else []
    if len(ended) < len(shares):
        words.append(f"crashed in {len(shares) - len(ended)} of {len(shares)} runs")
    return "; ".join(words)


@CHAPTER.section("DVB-T packets delivered")
def packets_delivered() -> str:
    """gr-dtv's transmitter sends 16-QAM at rate 2/3 with a guard of 1/8 in an 8 MHz channel. The
    fading shares no code with the module, and a data cell's SNR is 25 dB. At 600 MHz, 100 Hz is
    180 km/h. Each figure is in per cent of the packets of two runs of a second, about 19,600.

    gr-dtv's receiver is spared the first superframe and the last 150 packets, and the others are
    scored on every packet. The offsets are 50 kHz, 50 ppm, DC 10 dB under the signal, and a start
    within the first symbol, which alone costs the packets of four symbols. The last column is our
    decoder **given the true channel** and timing. It has one tap for each carrier, so it leaves in
    the interference between carriers, which `dvbt.receiver` cancels."""

    def row(mode: str, profile: str, doppler_hz: float) -> list[object]:
        parameters = Parameters(transmission_mode=mode)
        shares = np.array([_shares(parameters, profile, doppler_hz, seed) for seed in SEEDS])
        return [mode, profile, doppler_hz, *map(_per_cent, shares.T)]

    receivers = ["gr-dtv", "`dvbt.receiver`", "The same, with offsets", "True channel"]
    return table(["Mode", "Channel", "Doppler (Hz)", *receivers], (row(*r) for r in ROWS), words=2)
