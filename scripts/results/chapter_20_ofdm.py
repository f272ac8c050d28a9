"""The OFDM equalizers on the stock transmitter's packets, and on other people's pilots."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np
from equalizers_support import Packets, multipath
from gnuradio import digital, kalmanchan
from gnuradio.kalmanchan.equalizers import equalize_ofdm
from ofdm_support import (
    DMRS,
    DOT11P,
    DVBT,
    ROAD,
    TU6,
    VEH_A,
    Scene,
    delivered,
    qam,
    random_packets,
    spaced,
    transmitted,
    with_noise,
)
from outside_ofdm import error_vectors_db
from page import Chapter, MissingInputError, rate, table
from single_carrier_support import SIGNALS
from support import db
from sweeping import crossing, decibels

CHAPTER = Chapter("OFDM")
COUNT = 400  # packets


@CHAPTER.section("OFDM packets")
def packets() -> str:
    """Packets lost, in per cent of 400. The stock OFDM Transmitter sends 100 bytes of uncoded QPSK
    in each. Three Rayleigh paths at 0, 2 and 5 samples have 0, -3 and -6 dB, and are drawn anew for
    each packet. The SNR is per sample.

    The first two columns are `digital.ofdm_rx`: with `simpledfe` at the best of five values of
    `alpha`, and with `ofdm_equalizer_kalman` in its place. The last is **given the true channel**
    and timing, and needs no header. It has one tap for each carrier, so it leaves in the
    interference between carriers, which the Kalman equalizers cancel."""

    def row(doppler: float, snr_db: float) -> list[object]:
        sent = Packets(doppler, snr_db, COUNT, 100)
        alphas = 0, 0.1, 0.4, 0.7, 0.9
        stock = (partial(digital.ofdm_equalizer_simpledfe, alpha=alpha) for alpha in alphas)
        lost = (
            min(sent.error_rates(equalizer)[1] for equalizer in stock),
            sent.error_rates(kalmanchan.ofdm_equalizer_kalman)[1],
            1 - sent.intact(kalmanchan.ofdm_rx_kalman(bps_payload=2)) / COUNT,
            1 - sent.intact_with_true_channel() / COUNT,
        )
        return [doppler, snr_db, *(f"{100 * share:.0f}" for share in lost)]

    scenes = (0, 25), (0.01, 25), (0.01, 35), (0.03, 35)
    header = ["Doppler (cycles per symbol)", "SNR (dB)", "`simpledfe`", "`ofdm_equalizer_kalman`"]
    header += ["`ofdm_rx_kalman`", "True channel"]
    return table(header, (row(*scene) for scene in scenes), words=0)


@CHAPTER.section("OFDM coded packets")
def coded() -> str:
    """The SNR in dB at which `ofdm_rx_kalman` loses 10 % of 400 packets of 200 bytes from
    `ofdm_tx_kalman`, on the same paths, which now fade on from packet to packet at 0.005 cycles per
    symbol. It is interpolated between points 2 dB apart."""

    def row(name: str, bits: int, code_rate: str, guesses_db: Sequence[float]) -> list[str]:
        settings, sent = {"bps_payload": bits, "code_rate": code_rate}, random_packets(COUNT, 200)
        samples = spaced(transmitted(kalmanchan.ofdm_tx_kalman(**settings), sent))
        faded = [multipath(samples, seed, 0.005 / 80) for seed in (1, 2)]

        def lost(antennas: int, snr_db: float) -> float:
            receiver = kalmanchan.ofdm_rx_kalman(rx_antennas=antennas, **settings)
            heard = (with_noise(faded[n], snr_db, n) for n in range(antennas))
            return float(1 - delivered(receiver, sent, *heard) / COUNT)

        needed = (crossing(partial(lost, n), 0.1, guess) for n, guess in enumerate(guesses_db, 1))
        return [name, code_rate, *(f"{snr_db:.0f}" for snr_db in needed)]

    modes = (
        ("QPSK", 2, "uncoded", (36, 18)),
        ("QPSK", 2, "1/2", (9, 4)),
        ("16-QAM", 4, "1/2", (15, 10)),
        ("64-QAM", 6, "2/3", (23, 18)),
    )
    header = ["Payload", "Code rate", "One antenna", "Two antennas"]
    return table(header, (row(*mode) for mode in modes), words=2)


@CHAPTER.section("OFDM with any pilots")
def pilots() -> str:
    """Symbol error rates of `equalize_ofdm`, with and without the constellation, on grids from
    NumPy. The paths fade within each symbol, timing is ideal, and the SNR is a data element's.
    The 802.11p row is of 40 bursts of 100 symbols through five paths up to 1.1 µs; the DVB-T rows
    of 400 symbols in the 2k mode; and the 5G-like row of 840 symbols, of which 3 in 14 have pilots.
    The tone is 10 dB above all the noise, and the walk is 4.5° a symbol. The last column is **given
    the true channel**, and has one tap for each carrier. 802.11p has too few pilots to follow
    the fading without decisions, and gets a warning if the constellation is not given."""
    bursts = partial(Scene, DOT11P, qam(16), ROAD, 1200, 26, 102)
    television = partial(Scene, DVBT, qam(16), TU6, snr_db=25, symbols=400)
    cases = {
        "802.11p, 16-QAM, 1200 Hz, 26 dB": (bursts(seed=seed) for seed in range(40)),
        "DVB-T, 16-QAM, TU6 at 600 Hz, 25 dB": [television(600)],
        "The same at 100 Hz": [television(100)],
        "The same with a tone": [television(100, tone_db=10)],
        "The same with a phase walk": [television(100, walk_deg=4.5)],
        "5G-like DMRS, 64-QAM, Vehicular A at 500 Hz, 30 dB": [
            Scene(DMRS, qam(64), VEH_A, 500, 30, 840)
        ],
    }

    def measured(scene: Scene) -> list[float]:
        given = scene.grid, scene.layout.pilots, scene.layout.cp_len
        told = equalize_ofdm(*given, scene.data)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "between preambles")
            untold = equalize_ofdm(*given)
        rates = scene.ser(told.symbols), scene.ser(untold.symbols), scene.true_ser
        error = 10 ** (scene.nmse_db(told.channel) / 10)
        return [error, scene.honesty(told.symbols, told.variances), *rates]

    means = {name: np.mean([*map(measured, scenes)], 0) for name, scenes in cases.items()}
    rows = ([name, decibels(db(row[0])), *map(rate, row[2:])] for name, row in means.items())
    header = ["Pilots and channel", "Channel error (dB)", "With the constellation", "Without"]
    header += ["True channel"]
    ratios = [row[1] for row in means.values()]
    return (
        f"{table(header, rows)}\n\nThe channel error is with the constellation. The symbols' "
        f"squared errors are then {min(ratios):.2f} to {max(ratios):.2f} times their variances."
    )


@CHAPTER.section("OFDM recordings")
def recordings() -> str:
    """The error vector in dB on 802.11a packets from the openofdm project, which were captured over
    a cable. The plain equalizer uses the long training and the pilots' phase, and all errors are
    against its decisions. The Kalman equalizers' look a little smaller than they are, because each
    symbol takes part in its own channel estimate."""
    if not SIGNALS.is_dir():
        raise MissingInputError("KALMANCHAN_SIGNALS names no folder")

    def row(mbit: int, order: int) -> list[object]:
        count, *errors_db = error_vectors_db(mbit, order)
        return [mbit, count, *map(decibels, errors_db)]

    header = ["Mbit/s", "Packets", "Plain", "`equalize_ofdm`", "`ofdm_equalizer_kalman`"]
    return table(header, [row(24, 16), row(48, 64)], words=0)
