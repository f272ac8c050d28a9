"""The tables of docs/wcdma.md."""

import tempfile
from pathlib import Path

import numpy as np
from comparison import Comparison
from gnuradio import blocks, gr
from gnuradio.kalmanchan import wcdma
from page import Chapter, MissingInputError, table
from single_carrier_support import SIGNALS
from support import kalmanchan_json, run
from sweeping import decibels, sweep

CHAPTER = Chapter("WCDMA")


@CHAPTER.section("WCDMA bit errors and channel error")
def accuracy() -> str:
    """The link has no code, so these are raw bit errors against the DPCCH's Ec/N0. The NMSE is that
    of the dedicated taps at the centre of each pilot field. The fading is Jakes's, on Vehicular A
    unless a column says B. `em-joint` is the paper's best filter, and `em-joint-smoother` the same
    with a lag of one slot. They and `ls` are told the channel's length. Each column scores 8 s
    (Vehicular B: 3 s) after a warm-up of 3.4 s, which the paper's EM needs in slow fading.

        kalmanchan sim wcdma --rx em-joint-smoother,kalman,perfect --snr -10 --doppler 153 \\
            --warm-up 3.4 --duration 8 --runs 1"""
    cases = {
        f"{doppler_hz} Hz, {snr_db} dB": {"doppler_hz": doppler_hz, "snr_db": snr_db}
        for doppler_hz in (48, 153)
        for snr_db in (-20, -10)
    }
    long = {"profile": "veh-b", "doppler_hz": 100, "snr_db": -10, "duration_s": 3}
    receivers = ("ls", "em-joint", "em-joint-smoother", "kalman", "perfect")
    cases |= {"B, 100 Hz, -10 dB": long}
    found = Comparison("wcdma", receivers, cases, warm_up=3.4, duration_s=8, runs=1)
    return f"{found.table('ber', 'BER')}\n\n{found.table('nmse_db', 'NMSE in dB')}"


@CHAPTER.section("WCDMA on the paper's model")
def papers_model() -> str:
    """The paper's channel is constant through a slot and jumps between slots. This is the NMSE in
    dB for rho = 0.9 and a correlation of 0.9 between the beams, at -10 dB. The first two columns
    work at slot rate, on the true taps plus white errors of known variance: they are
    `wcdma.steady_state_nmse_db` and `wcdma.slot_rate_nmse_db`. The last is the whole link, where
    the pilots meet interference and the variances must be estimated. There the paper's filters are
    told that the channel jumps, and `kalman` is not.

        kalmanchan sim wcdma --rx em-joint,kalman --snr -10 --fading ar1 --doppler 152.9 \\
            --warm-up 3.33 --duration 3.33 --runs 1"""
    papers = ["ls", "em-dedicated", "combined", "combined-em", "em-combined", "em-joint"]
    names, model = [*papers, "em-joint-smoother", "kalman"], (-10, 0.9, 0.9)
    known = {name: wcdma.steady_state_nmse_db(name, *model) for name in names[:-1]}
    learnt = wcdma.slot_rate_nmse_db(names, *model)
    length = {"warm_up": 3.33, "duration_s": 3.33, "runs": 1}
    points = sweep("wcdma", names, snr_db=-10, fading="ar1", doppler_hz=152.9, **length)
    chips = {found["receiver"]: found["nmse_db"] for found in points}
    rows = ([f"`{n}`", *map(decibels, (known.get(n), learnt[n], chips[n]))] for n in names)
    return table(["Receiver", "Known model", "Learnt model", "At chip level"], rows)


def signal_file(name: str) -> Path:
    if not (path := SIGNALS / name).is_file():
        raise MissingInputError(f"KALMANCHAN_SIGNALS names no folder with {name}")
    return path


def broadcast_result() -> str:
    bits = np.unpackbits(np.fromfile(signal_file("wcdma_pccpch_offair.bits"), np.uint8))
    top, decoder = gr.top_block(), wcdma.bch_decoder()
    top.connect(blocks.vector_source_f((1.0 - 2 * bits).tolist()), decoder)
    run(top)
    found = decoder.result()
    operators = ", ".join(found["plmn"])
    return f"{found['crc_passed']} of {found['blocks']} blocks pass; the operator is {operators}"


def generator_result() -> str:
    frame = signal_file("wcdma_tm1_30.72M.ci16").read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "looped.ci16").write_bytes(frame * 12)
        cell = ["rx", "wcdma", path, "--rate", "30.72M", "--max-cfo", "10k", "--scrambling-code", 0]
        listed = kalmanchan_json(*cell)["dpchs"]
        found = kalmanchan_json(*cell, "--dpch-code", 2, "--dpch-offset", 86, "--slot-format", 10)
    return (
        f"`rx` lists {len(listed)} DPCHs. That on code 2, at offset 86, gives PN9 with "
        f"{found['pn9']['bit_errors']} errors in {found['pn9']['bits']} bits"
    )


@CHAPTER.section("WCDMA from other equipment")
def recordings() -> str:
    """No samples from the air were at hand, but these two signals were. The first is
    `data_bch2.mat` in yujingpan/jingpangit, and goes straight to `bch_decoder`. The second is
    LimeSuite's `wcdma.wfm`, looped twelve times; it has no SCH, so `rx` is told its scrambling
    code."""
    air = "36 s of P-CCPCH bits from a base station at 2143 MHz, demodulated by their author"
    rows = [
        (air, broadcast_result()),
        ("One frame of Test Model 1, with 64 DPCHs", generator_result()),
    ]
    return table(["Signal", "Result"], rows, words=2)
