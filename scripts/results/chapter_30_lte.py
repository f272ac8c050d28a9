"""LTE in simulated fading, and on recordings of live networks."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.flowgraph import discard, run
from gnuradio.kalmanchan.lte.aligned_receiver import AlignedReceiver
from gnuradio.kalmanchan.lte.downlink.schedule import USUAL_RNTI
from io_support import command, rx
from lte_support import MANIFEST, RECORDINGS, cell_signal, fade, transmit
from page import Chapter, MissingInputError, rate, table
from scipy import signal
from support import gaussian
from sweeping import crossing, decibels, point, sweep

CHAPTER = Chapter("LTE")
CODED_PRB, CODED_S, BLOCKS_PER_S = 50, 2, 900
MCS_NAMES = {5: "QPSK, 1/3", 15: "16-QAM, 1/2", 26: "64-QAM, 3/4"}
NARROW_RATE = 1.92e6
# The recordings' manifest lacks this one.
UNLISTED = {"file": "f2605_s19.2_bw20_0.08s_hackrf_home.bin", "format": "ci8", "rate": 19.2e6}


class Coded(NamedTuple):
    profile: str
    doppler_hz: float
    mcs: int
    rx_antennas: int
    snr_db: float

    def cells(self) -> list[object]:
        channel = f"{self.profile.upper()} {self.doppler_hz}"
        return [channel, f"{self.mcs}: {MCS_NAMES[self.mcs]}", self.rx_antennas]


CODED_HEADER = ["Channel and Doppler (Hz)", "MCS", "Antennas"]
CODED = (
    Coded("etu", 300, 5, 2, -2),
    Coded("eva", 70, 15, 1, 12),
    Coded("eva", 723, 26, 2, 18),
)


@CHAPTER.section("LTE block errors")
def block_errors() -> str:
    """The share of the turbo-coded transport blocks that are lost, in per cent of 1800, with 50
    resource blocks, one port, no HARQ and ideal timing. A missed DCI loses its block. 723 Hz is
    300 km/h at 2.6 GHz. `lmmse` and `wiener` are **given the true delay profile, Doppler and
    noise**. `perfect` equalizes with one tap, so it leaves in the interference between carriers,
    which `kalman` cancels. The last row is:

        kalmanchan sim lte --coding turbo --mcs 26 --n-prb 50 --profile eva --doppler 723 \\
            --rx-antennas 2 --snr 18 --duration 2 --rx ls,lmmse,wiener,kalman,perfect"""
    receivers = ("ls", "lmmse", "wiener", "kalman", "perfect")
    cell = {"coding": "turbo", "n_prb": CODED_PRB, "duration_s": CODED_S}

    def row(case: Coded) -> list[object]:
        points = sweep("lte", receivers, **cell, **case._asdict())
        return [*case.cells(), case.snr_db, *(f"{100 * p['bler']:.1f}" for p in points)]

    header = [*CODED_HEADER, "SNR (dB)", *(f"`{name}`" for name in receivers)]
    return table(header, map(row, CODED), words=2)


@cache
def _lost_shares(case: Coded) -> dict[str, float]:
    top, samp_rate = gr.top_block(), lte.samp_rate(CODED_PRB)
    antennas = case.rx_antennas
    channel = kalmanchan.fading_channel(
        samp_rate, case.profile, case.doppler_hz, noise_db=-case.snr_db, rx_antennas=antennas
    )
    transmitter = lte.transmitter(CODED_PRB, coding="turbo", mcs=case.mcs)
    head = blocks.head(gr.sizeof_gr_complex, round(CODED_S * samp_rate) + channel.delay)
    top.connect(kalmanchan.prbs_source(), transmitter, head, channel)
    estimators = [lte.channel_estimator(CODED_PRB) for _ in range(antennas)]
    aligned = AlignedReceiver(CODED_PRB, 1, estimators)
    ideal = lte.downlink_decoder(CODED_PRB, USUAL_RNTI)
    own = lte.receiver(samp_rate, CODED_PRB, rx_antennas=antennas, rnti=USUAL_RNTI)
    for n in range(antennas):
        top.connect((channel, n), lte.demodulator(CODED_PRB, delay=channel.delay), (aligned, n))
        top.connect((channel, n), blocks.rotator_cc(2 * np.pi * 3300 / samp_rate), (own, n))
    for port in range(2):
        top.connect((aligned, port), (ideal, port))
    discard(top, ideal)
    run(top)
    return {
        name: 1 - receiver.status["user_blocks"] / (BLOCKS_PER_S * CODED_S)
        for name, receiver in (("ideal", ideal), ("own", own))
    }


@CHAPTER.section("LTE behind its synchronizer")
def synchronized() -> str:
    """The SNR in dB at which `kalman` loses 10 % of those blocks, interpolated between points 1 dB
    apart. Both columns see the same samples. In the second, `lte.receiver` finds the cell itself,
    3.3 kHz off its carrier, and is told only the width and the RNTI."""

    def needed_db(case: Coded, timing: str) -> str:
        def lost(snr_db: float) -> float:
            return _lost_shares(case._replace(snr_db=snr_db))[timing]

        return decibels(crossing(lost, 0.1, case.snr_db - 0.5, 1))

    rows = ([*case.cells(), needed_db(case, "ideal"), needed_db(case, "own")] for case in CODED)
    return table([*CODED_HEADER, "Ideal timing", "Own synchronizer"], rows, words=2)


@CHAPTER.section("LTE channel estimates")
def estimates() -> str:
    """The channel's normalized mean squared error (NMSE) in dB, and the uncoded BER of QPSK, over
    1 s with 25 resource blocks unless stated. `wiener` is **given the true statistics**, which
    makes it the bound for estimators that take the interference between carriers for noise. It is
    no bound for the train, whose one path has a shift that keeps changing. Speeds are at 2.6 GHz.
    The walking row holds few fades, but both of its BERs are of the same samples. One row is:

        kalmanchan sim lte --rx ls,kalman,wiener,perfect --profile etu --doppler 300 \\
            --snr 20 --runs 1"""
    train = {"n_prb": 6, "duration_s": 24, "runs": 6}
    scenes: list[tuple[str, str, float, list[float], dict[str, Any]]] = [
        ("EPA, walking", "epa", 5, [20], {}),
        ("EVA", "eva", 70, [20], {}),
        ("ETU", "etu", 300, [20], {}),
        ("ETU, 100 resource blocks, 0.3 s", "etu", 300, [20], {"n_prb": 100, "duration_s": 0.3}),
        ("Rural, 300 km/h", "rural", 722.7, [10, 20, 30], {}),
        ("Rural, 500 km/h", "rural", 1204.5, [30], {}),
        ("High-speed train, 6 resource blocks, six runs of 4 s", "hst", 750, [20], train),
    ]
    estimators, detectors = ("ls", "kalman", "wiener"), ("kalman", "perfect")

    def rows() -> Iterator[list[object]]:
        for name, profile, doppler_hz, snrs, more in scenes:
            for snr_db in snrs:
                scene = {"profile": profile, "doppler_hz": doppler_hz, "snr_db": snr_db, "runs": 1}
                points = sweep("lte", (*estimators, "perfect"), **scene | more)
                errors = (decibels(point(points, receiver=r)["nmse_db"]) for r in estimators)
                bers = (rate(point(points, receiver=r)["ber"]) for r in detectors)
                yield [name, doppler_hz, snr_db, *errors, *bers]

    header = ["Channel", "Doppler (Hz)", "SNR (dB)", *(f"NMSE, `{r}`" for r in estimators)]
    return table([*header, *(f"BER, `{r}`" for r in detectors)], rows())


@CHAPTER.section("LTE and the paper's filter")
def paper() -> str:
    """The paper's scenario, which is the default: 25 resource blocks of QPSK in the `rural` profile
    at 200 km/h, for 1 s. The two EKFs are given the modulation, and `lmmse` the true statistics.

        kalmanchan sim lte --runs 1 \\
            --rx ekf-paper,ls-subframe,ls,ekf,lmmse,kalman-causal,kalman,perfect"""
    simple = "ekf-paper", "ls-subframe", "ls"
    receivers = *simple, "ekf", "lmmse", "kalman-causal", "kalman", "perfect"
    snrs = (10, 20, 30)
    points = sweep("lte", receivers, snr_db=list(snrs), runs=1)

    def row(name: str) -> list[str]:
        own = [point(points, receiver=name, snr_db=snr_db) for snr_db in snrs]
        errors = ("" if name == "perfect" else decibels(p["nmse_db"]) for p in own)
        return [f"`{name}`", *(rate(p["ber"]) for p in own), *errors]

    header = [f"{what} at {snr_db} dB" for what in ("BER", "NMSE") for snr_db in snrs]
    return table(["Receiver", *header], map(row, receivers))


def _recording_rows(entry: dict[str, Any]) -> Iterator[list[object]]:
    path = RECORDINGS / entry["file"]
    start = [f"`{path.name.split('_s1')[0]}`", f"{entry['rate'] / 1e6:g}"]
    flags = path, "--rate", entry["rate"], "--format", entry["format"]
    if entry.get("cells") == []:
        cells = rx("lte", *flags, status=1)["cells"]
        yield [*start, f"Only noise: {len(cells)} found", *[""] * 5]
        return
    ours, peer = (rx("lte", *flags, "--rx", method) for method in ("kalman", "ls"))
    by_id = {cell["cell_id"]: cell for cell in peer["cells"]}
    neighbours = ", ".join(str(one["cell_id"]) for one in ours["neighbours"])
    for cell in ours["cells"]:
        pair = cell, by_id.get(cell["cell_id"], {})

        def both(key: str, pair: tuple[dict[str, Any], ...] = pair) -> str:
            values = (one.get(key, "none") for one in pair)
            return " / ".join(decibels(v) if isinstance(v, float) else str(v) for v in values)

        kind = f"{cell['cell_id']}, {cell['duplex'].upper()}, {cell['n_prb']}"
        blocks_read = "" if cell["too_narrow"] else both("si_blocks")
        mibs, error = both("mibs_decoded"), both("pbch_error_db")
        yield [*start, kind, cell["frames"], mibs, blocks_read, error, neighbours]
        start, neighbours = ["", ""], ""


@CHAPTER.section("LTE recordings")
def recordings() -> str:
    """The files whose names start with `f` and the carrier in MHz hold live networks, heard through
    an RTL-SDR or a HackRF, and are from the LTE-Cell-Scanner-big-file repository. The last two are
    one clean frame each, from gr-ltetrigger and srsRAN. None is part of this project. Each is read
    by `kalmanchan rx lte FILE --rate RATE --format FORMAT`, and **each pair of figures is `kalman`
    / `ls`**, behind the same synchronizer.

    MIBs are those decoded from a single frame. Blocks of system information (SI) can be read only
    where the file holds the cell's whole width. The error is that of the equalized PBCH against the
    MIB encoded again, weighted by inverse variance and after a common gain; it includes noise and
    other cells. The neighbours are the whole file's, and no other receiver has confirmed them."""
    if not MANIFEST:
        raise MissingInputError("KALMANCHAN_RECORDINGS names no folder of LTE recordings")
    entries = {str(entry["file"]): entry for entry in (UNLISTED, *MANIFEST)}
    header = ["File", "MS/s", "Cell, duplex, resource blocks", "Frames", "MIBs", "SI blocks"]
    rows = (row for name in sorted(entries) for row in _recording_rows(entries[name]))
    return table([*header, "PBCH error (dB)", "Neighbours"], rows, words=3)


def _is_found(kind: str, level_db: float, seed: int, path: Path) -> bool:
    """A weak cell on an ordinary dongle, whose carrier and clock are both off."""
    rng = np.random.default_rng(seed)
    cell_id, other_id = map(int, rng.choice(504, 2, replace=False))
    if kind == "etu":
        weak = fade(transmit(9, 6, cell_id)[1], 6, "etu", 300, 100, seed)[0]
    else:
        weak = cell_signal(9, cell_id, duplex="tdd" if kind == "tdd" else "fdd")
    floor = gaussian(seed, len(weak))
    if kind == "cell":
        floor = np.roll(cell_signal(9, other_id), rng.integers(1000, 8000)) + 0.1 * floor
    samples = 10 ** (level_db / 20) * weak + floor
    samples = signal.resample(samples, round(len(samples) * (1 + rng.uniform(-60e-6, 60e-6))))
    samples = samples[rng.integers(19000) :][: round(0.08 * NARROW_RATE)]
    turns = rng.uniform(-90e3, 90e3) / NARROW_RATE * np.arange(len(samples))
    np.complex64(samples * np.exp(2j * np.pi * turns)).tofile(path)
    printed = command("rx", "lte", path, "--rate", NARROW_RATE, "--json").stdout
    return any(cell["cell_id"] == cell_id for cell in json.loads(printed)["cells"])


@CHAPTER.section("LTE cell search")
def search() -> str:
    """In how many of 12 captures `rx lte` finds a loaded cell of 6 resource blocks and reads its
    MIB. Each capture lasts 80 ms, and has its own cell id and start, a carrier up to 90 kHz off and
    a clock up to 60 ppm off. The columns are the SNR, or in the last row the level against the
    other cell, which is 20 dB above the noise."""
    kinds = {
        "fdd": "FDD in noise",
        "tdd": "TDD in noise",
        "etu": "FDD in ETU at 300 Hz",
        "cell": "FDD under a loaded cell with another timing",
    }
    levels = (-10, -8, -6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture.cf32")
        rows = [
            [name, *(sum(_is_found(kind, db, seed, path) for seed in range(12)) for db in levels)]
            for kind, name in kinds.items()
        ]
    return table(["Cell", *(f"{db} dB" for db in levels)], rows)
