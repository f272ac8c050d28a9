"""The tables of docs/cdma2000.md."""

import cdma2000_cells as cells
import numpy as np
from comparison import Comparison
from gnuradio.kalmanchan import cdma2000
from page import Chapter, table
from support import gaussian, through
from sweeping import decibels

CHAPTER = Chapter("cdma2000")
RECEIVERS = ("rake", "fir-block", "fir-exact", "kalman-pilot", "kalman", "perfect")
VEHICULAR_B = {"profile": "veh-b", "doppler_hz": 222.4}
LOADINGS = {
    "25 codes": "25 QPSK codes",
    "12 users": "12 BPSK users of 64 chips",
    "idle": "Pilot and sync channel",
    "unequal": "10 codes over 20 dB",
    "bursts": "Bursts of 1.25 ms",
    "gaussian": "31 Gaussian codes",
}


@CHAPTER.section("cdma2000 packet errors")
def packet_errors() -> str:
    """The share of turbo-coded packets that are lost, against Ec/No. Only `kalman` and
    `kalman-pilot` learn the channel: the RAKE and the FIR filters are **given the true channel**,
    as in the paper, and `fir-exact` the true covariance too. The channel is Vehicular A at 50 km/h,
    for 6400 packets, or Vehicular B at 120 km/h, for 1600. Packets are lost in fades, so a rate
    near 0.01 is known to about a third; all receivers meet the same fades. `--lag 1` is the
    default of the receiver blocks.

        kalmanchan sim cdma2000 --coding turbo --rx fir-exact,kalman --snr 10,14 --duration 16"""
    cases = {
        "QPSK, 10 dB": {"snr_db": 10},
        "QPSK, 14 dB": {"snr_db": 14},
        "16-QAM, 18 dB": {"snr_db": 18, "modulation": "16qam"},
        "Vehicular B, QPSK, 12 dB": {"snr_db": 12, "duration_s": 4, **VEHICULAR_B},
    }
    variants = [("kalman", {"lag": 1}), ("perfect", {"lag": 1})]
    found = Comparison("cdma2000", RECEIVERS, cases, variants, coding="turbo", duration_s=16)
    return found.table("bler")


@CHAPTER.section("cdma2000 bit errors")
def bit_errors() -> str:
    """The uncoded BER on all 25 codes, in the same channels and with the same receivers. Unless a
    column says otherwise, it has QPSK at 20 dB in Vehicular A. A column has 4 s of signal, or 1.6 s
    for Vehicular B and for two antennas at each end. Other seeds differ by up to 15 %.

        kalmanchan sim cdma2000 --rx fir-exact,kalman --snr 10,20 --duration 4"""
    brief = {"duration_s": 1.6}
    cases = {
        "10 dB": {"snr_db": 10},
        "20 dB": {},
        "16-QAM": {"modulation": "16qam"},
        "Vehicular B": VEHICULAR_B | brief,
        "2x2": {"tx_antennas": 2, "rx_antennas": 2, **brief},
    }
    variants = [("perfect", {"lag": 3}), ("perfect", {"schedule": "240/5"})]
    return Comparison("cdma2000", RECEIVERS, cases, variants, snr_db=20, duration_s=4).table("ber")


def chip_sinr_db(loading: str, passes: int) -> float:
    sent = cells.chips_of(cells.symbols(loading, 36 * cells.PERIOD, 1))
    samples = cells.faded(sent, 2) + np.float32(10 ** (-25 / 20)) * gaussian(5, len(sent))
    equalizer = cdma2000.kalman_equalizer(passes=passes)
    chips = through(equalizer, [samples], [np.complex64, np.float32])[0].data()
    return float(cells.chip_sinr_db(chips, sent))


@CHAPTER.section("cdma2000 cells with other loadings")
def loadings() -> str:
    """The equalized chips' SINR in dB, averaged over pieces of 256 chips, at an Ec/No of 25 dB in
    Vehicular A at 50 km/h. The receiver is not told how the cell is loaded. Each cell lasts 0.96 s.
    The cells and their fading come from the tests' own code, which shares none with the module; no
    real cell was at hand."""
    rows = (
        [name, *(decibels(chip_sinr_db(loading, passes)) for loading in LOADINGS)]
        for name, passes in (("`kalman-pilot`", 1), ("**`kalman`**", 0))
    )
    return table(["Receiver", *LOADINGS.values()], rows)
