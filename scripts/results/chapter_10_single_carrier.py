"""The single-carrier blocks on signals from NumPy, from GNU Radio and off the air."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from convolutional_support import TAIL, decoded, encoded
from equalizers_support import QPSK, start_tags, stock_equalizers
from gnuradio import blocks
from gnuradio.kalmanchan.equalizers import equalize_single_carrier, receive_single_carrier
from outside_single_carrier import (
    PACKET_TX,
    shortwave_ber,
    stanag_receptions,
    stock_packets_delivered,
)
from page import Chapter, MissingInputError, rate, table
from single_carrier_support import (
    BARKER,
    BPSK,
    PSK8,
    QAM16,
    SIGNALS,
    Link,
    pieces_lost_by_the_stock_chain,
)
from support import db, through

CHAPTER = Chapter("Single carrier")
SEEDS, FRAMES, PREAMBLE, DATA = range(3), 200, 64, 500


def _packets_lost(doppler: float, snr_db: float, seed: int) -> Iterator[float]:
    """By the receiver, the equalizer, the bound, and then each setting of the stock equalizers."""
    rng = np.random.default_rng([seed, 1])
    bits = rng.integers(2, size=(FRAMES, DATA - TAIL), dtype=np.uint8)
    order = rng.permutation(2 * DATA)
    sent = np.ascontiguousarray((2.0 * encoded(bits)[:, order] - 1) / 2**0.5).view(complex)
    scene = {"doppler": doppler, "snr_db": snr_db, "seed": seed, "frames": FRAMES, "sent": sent}
    link, shifted = (Link(preamble_length=PREAMBLE, offset=f, **scene) for f in (0, 0.02))
    starts = link.starts // 2  # in symbols

    def payloads(symbols: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return symbols.take(starts[:, None] + PREAMBLE + np.arange(DATA), mode="clip")

    def lost(soft: np.ndarray) -> float:
        parts = np.nan_to_num(soft).astype(complex).view(float)
        return float((decoded(parts[:, np.argsort(order)]) != bits).any(1).mean())

    got = receive_single_carrier(shifted.samples, 2, QPSK, link.preamble)
    nearest = got.frame_starts[abs(got.frame_starts - starts[:, None]).argmin(1)]
    yield lost(payloads(got.symbols / got.variances, nearest))
    got = equalize_single_carrier(link.samples, 16, 2, QPSK, link.preamble, 2 * starts)
    yield lost(payloads(got.symbols / got.variances, starts))
    yield lost(link.lone_symbols())
    for equalizer, late in stock_equalizers(link.preamble, 2):
        source = blocks.vector_source_c(link.samples, tags=start_tags(2 * starts + late))
        (sink,) = through([source, equalizer], [])
        yield lost(payloads(sink.data(), starts + late // 2))


@CHAPTER.section("Single-carrier packets")
def packets() -> str:
    """Coded packets lost, in per cent of 600. A stream of QPSK has a root raised cosine of 0.35 and
    2 samples a symbol. Each frame has a preamble of 64 symbols, and 500 that hold one interleaved
    word of the rate-1/2 code of constraint length 7, which is decoded softly. Three Rayleigh paths
    at 0, 0.7 and 1.9 symbols have 0, -3 and -6 dB. The signal is made in NumPy.

    `single_carrier_receiver` finds the frames itself, with the carrier 0.02 cycles per symbol off.
    The others are **given each frame's start, and no offset**. "Stock" is the best in each row of
    32 settings: the linear and the decision feedback equalizer, LMS and NLMS at four step sizes
    each, and two decision delays. The last column is the matched-filter bound, which is **given the
    true channel and all other symbols**. The soft bits are weighted by their variances, but for the
    stock equalizers, which give none."""

    def row(doppler: float, snr_db: float) -> list[object]:
        lost = np.mean([list(_packets_lost(doppler, snr_db, seed)) for seed in SEEDS], 0)
        receiver, equalizer, bound, *stock = 100 * lost
        shares = min(stock), equalizer, receiver, bound
        return [f"{doppler:g}", snr_db, *(f"{share:.1f}" for share in shares)]

    scenes = (1e-4, 12), (1e-4, 20), (1e-3, 12), (1e-3, 20)
    header = ["Doppler (cycles per symbol)", "Es/N0 (dB)", "Stock", "`kalman_equalizer`"]
    header += ["`single_carrier_receiver`", "True channel"]
    return table(header, (row(*scene) for scene in scenes), words=0)


@CHAPTER.section("Single-carrier frames under a radio's faults")
def frames() -> str:
    """Uncoded frames that `single_carrier_receiver` loses, in per cent of 600. A frame is lost if
    it has no tag, or if a tenth of its 500 symbols are wrong. Unless stated, the link is the one
    above at 20 dB and a Doppler of 0.0003. Bursts are 200 symbols apart, and offsets are in cycles
    per symbol."""
    bursts = {"gap": 200}
    scenes: dict[str, dict[str, Any]] = {
        "A stream, 0.05 off": {"offset": 0.05},
        "Bursts, each with its own offset up to 0.05": {"scatter": 0.05} | bursts,
        "Bursts, 0.02 and 100 ppm off, whose phase walks by 1.4° a symbol": bursts
        | {"offset": 0.02, "walk_deg": 1.4, "ppm": 100},
        "A stream whose phase walks by 4° a symbol": {"walk_deg": 4},
        "A stream with a Doppler of 0.002, at 25 dB": {"doppler": 2e-3, "snr_db": 25},
        "Bursts at 12 dB": {"snr_db": 12} | bursts,
        "Bursts of 16-QAM at 28 dB, 0.02 off": {"points": QAM16, "snr_db": 28, "offset": 0.02}
        | bursts,
        "Bursts with paths of 0, -2 and -4 dB at 0, 2.3 and 4.1 symbols": bursts
        | {"paths": ((0, 0), (2.3, -2), (4.1, -4))},
    }
    preambles = {"preamble_length": 32}, {"preamble": BARKER * QPSK[0]}

    def lost(settings: dict[str, Any]) -> str:
        links = (Link(frames=FRAMES, seed=seed, **settings) for seed in SEEDS)
        return f"{100 * np.mean([link.score(_received(link)).lost for link in links]):.1f}"

    rows = ([name, *(lost(scene | word) for word in preambles)] for name, scene in scenes.items())
    return table(["Signal", "Preamble of 32", "Barker 13"], rows)


def _received(link: Link) -> Any:
    return receive_single_carrier(link.samples, link.sps, link.points, link.preamble)


@CHAPTER.section("Single-carrier blind starts")
def blind() -> str:
    """Twenty streams of 5000 symbols have no preamble, the same paths and Doppler, a carrier 0.02
    cycles per symbol off and a clock 100 ppm off. Each piece of 250 symbols is given its best shift
    and turn, and is lost if a tenth of it is wrong. The figures are in per cent of the 400 pieces.
    The stock chain is an AGC, the polyphase clock sync, a CMA equalizer at the best of four step
    sizes, and a Costas loop, which is for PSK only."""

    def row(name: str, points: np.ndarray, snr_db: float) -> list[object]:
        scene = {"preamble": [], "frames": 1, "data": 5000, "offset": 0.02, "ppm": 100}
        links = [Link(points, snr_db=snr_db, seed=seed, **scene) for seed in range(20)]
        ours = np.mean([link.lost_pieces(_received(link).symbols) for link in links])
        stock = "" if points is QAM16 else f"{100 * pieces_lost_by_the_stock_chain(links):.1f}"
        return [name, snr_db, stock, f"{100 * ours:.1f}"]

    psk8 = PSK8 * np.exp(1j * np.pi / 8)  # where the stock Costas loop expects the points
    scenes = ("BPSK", BPSK, 20), ("QPSK", QPSK, 20), ("8-PSK", psk8, 28), ("16-QAM", QAM16, 28)
    header = ["Constellation", "Es/N0 (dB)", "Stock chain", "`single_carrier_receiver`"]
    return table(header, (row(*scene) for scene in scenes))


@CHAPTER.section("Single-carrier signals of others")
def outside() -> str:
    """GNU Radio's `packet_tx` example sends coded packets through the stock fading and channel
    models, 0.01 cycles per sample and 100 ppm off. The STANAG 4285 recording is of 8-PSK at 2400
    baud, with its own carrier offset; its probe symbols are known, but not to the receiver. The
    shortwave channels were measured from the pilots of DRM broadcasts. They carry QPSK at 4800 baud
    and 15 dB, with 64 training symbols in 1064, and `kalman_equalizer` is given the starts."""
    if not (SIGNALS.is_dir() and PACKET_TX.exists()):
        raise MissingInputError("it needs KALMANCHAN_SIGNALS, and GNU Radio's examples")
    with tempfile.TemporaryDirectory() as folder:
        counts = [stock_packets_delivered(Path(folder), order) for order in (2, 4)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Chunk")  # of the WAV file
        probes = stanag_receptions()[0][1]
    wrong, error_db = np.sum(abs(np.angle(probes)) > np.pi / 8), db(np.mean(abs(probes - 1) ** 2))
    bers = (rate(shortwave_ber(name)) for name in ("flevo", "qosam", "rnw"))
    rows = [
        ["`packet_tx`", "Packets delivered of 100, in BPSK and in QPSK", "{}, {}".format(*counts)],
        ["STANAG 4285", f"Probes wrong of {probes.size}", wrong],
        ["", "Their error vector (dB)", f"{error_db:.1f}"],
        ["Three shortwave channels", "BER", ", ".join(bers)],
    ]
    return table(["Signal", "Measure", "Result"], rows, words=2)
