"""The tables of docs/doubly.md."""

from comparison import Comparison
from doubly_support import FRAMES, kalman_bits, signal
from gnuradio.kalmanchan import doubly
from page import Chapter, table
from scipy import stats

CHAPTER = Chapter("Doubly-selective links")
RECEIVERS = ("pw", "pdk", "kalman", "perfect")
DURATIONS_S = {"tmp": 0.8, "fmp": 0.7}  # of 10,000 frames
RATE, DESIGN_SAMPLES = 1e6, 60_000
STRETCHES = {"Half as long": 1 / 2, "3/4": 3 / 4, "Designed": 1, "4/3": 4 / 3, "Twice": 2}


def both_links(*snrs_db: float, **settings: str) -> Comparison:
    cases = {
        f"`{link}`, {snr_db} dB": {"link": link, "snr_db": snr_db, "duration_s": duration_s}
        for link, duration_s in DURATIONS_S.items()
        for snr_db in snrs_db
    }
    return Comparison("tmp", RECEIVERS, cases, runs=1, **settings)


@CHAPTER.section("tmp and fmp frame errors")
def frame_errors() -> str:
    """The share of 10,000 coded frames that are lost. The frames are the default ones, and the taps
    are equally strong and fade at 0.01 cycles per sample. `pw` estimates from the pilots alone.
    `pdk` is the thesis's most accurate estimator, and is **given the true symbols of past frames**.
    Both are given the channel's statistics, and feed one pass of a linear equalizer.

        kalmanchan sim tmp --coding convolutional --rx pw,pdk,kalman,perfect --snr 10,15 \\
            --duration 0.8 --runs 1"""
    return both_links(10, 15, coding="convolutional").table("bler")


@CHAPTER.section("tmp and fmp bit errors")
def bit_errors() -> str:
    """The same without the code. The channel error of `pw` and `pdk` is that before detection. In
    `tmp`, the last `channel_len` samples of a frame are not scored. The thesis plots the error per
    tap, which is 9.03 dB lower for `tmp` and 8.45 dB lower for `fmp`."""
    found = both_links(10, 15, 25)
    return f"{found.table('ber', 'BER')}\n\n{found.table('nmse_db', 'NMSE in dB')}"


def kept_bits(link: str, doppler_hz: float, taps: int, snr_db: float, stretch: float) -> float:
    """Per sample: the capacity of a binary symmetric channel with the receiver's error rate."""
    delay_s, key = (taps - 1) / RATE, "frame_len" if link == "tmp" else "fft_len"
    sizes = doubly.best_frame_sizes(link, RATE, doppler_hz, delay_s, snr_db=snr_db, aligned=True)
    frame = FRAMES[link](**sizes | {key: round(sizes[key] * stretch)})
    length = round(sizes[key] * stretch) + sizes.get("cp_len", 0)
    given = signal(frame, doppler_hz / RATE, snr_db, DESIGN_SAMPLES // length)
    ber = (kalman_bits(frame, given.received) != given.bits).mean()
    return float(frame.bits / length * (1 - stats.entropy([ber, 1 - ber], base=2)))


@CHAPTER.section("tmp and fmp frame lengths")
def frame_lengths() -> str:
    """How well `kalmanchan design --aligned` chooses. The figures are the bits per sample that an
    ideal code would keep of `kalman`'s hard decisions, for the designed frame and for shorter and
    longer ones. Each is from 60,000 samples at 1 MS/s, on equally strong Jakes taps from the tests'
    own generator."""
    cases = [
        ("tmp", 15_000, 3, 12),
        ("tmp", 10_000, 8, 10),
        ("tmp", 3000, 16, 15),
        ("fmp", 15_000, 3, 12),
        ("fmp", 10_000, 7, 15),
        ("fmp", 3000, 16, 20),
    ]
    rows = (
        [f"`{case[0]}`", *case[1:], *(f"{kept_bits(*case, s):.2f}" for s in STRETCHES.values())]
        for case in cases
    )
    return table(["Link", "Doppler (Hz)", "Taps", "SNR (dB)", *STRETCHES], rows)
