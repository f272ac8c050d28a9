"""Measures the SNR at which LTE loses 10 % of its blocks, with ideal timing and behind the
synchronizer, on the same samples. Usage: scripts/env python3 scripts/lte_thresholds.py [SECONDS]

The cell has 50 PRB and one port, and there is no HARQ. The synchronizer is given a carrier offset.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.flowgraph import discard, run
from gnuradio.kalmanchan.lte.aligned_receiver import AlignedReceiver
from gnuradio.kalmanchan.lte.downlink.schedule import USUAL_RNTI
from threadpoolctl import threadpool_limits

N_PRB, BLOCKS_PER_S, OFFSET_HZ, SEEDS, TARGET = 50, 900, 3300, 4, 0.1
# The profile, Doppler, MCS and antennas, and an SNR near the threshold.
CASES = (
    ("etu", 300, 5, 2, -2.0),
    ("eva", 70, 15, 2, 7.0),
    ("eva", 70, 15, 1, 12.0),
    ("eva", 723, 15, 2, 7.5),
    ("eva", 723, 26, 2, 17.0),
    ("eva", 1204, 26, 2, 17.5),
    ("etu", 70, 26, 2, 16.0),
    ("etu", 70, 28, 1, 27.5),
)


def lost_shares(case: tuple, snr_db: float, seed: int, duration_s: float) -> list[float]:
    profile, doppler_hz, mcs, antennas, _ = case
    top, rate = gr.top_block(), lte.samp_rate(N_PRB)
    channel = kalmanchan.fading_channel(
        rate, profile, doppler_hz, seed, noise_db=-snr_db, rx_antennas=antennas
    )
    head = blocks.head(gr.sizeof_gr_complex, round(duration_s * rate) + channel.delay)
    top.connect(
        kalmanchan.prbs_source(), lte.transmitter(N_PRB, coding="turbo", mcs=mcs), head, channel
    )
    aligned = AlignedReceiver(N_PRB, 1, [lte.channel_estimator(N_PRB) for _ in range(antennas)])
    ideal = lte.downlink_decoder(N_PRB, USUAL_RNTI)
    own = lte.receiver(rate, N_PRB, rx_antennas=antennas, rnti=USUAL_RNTI)
    for n in range(antennas):
        top.connect((channel, n), lte.demodulator(N_PRB, delay=channel.delay), (aligned, n))
        top.connect((channel, n), blocks.rotator_cc(2 * np.pi * OFFSET_HZ / rate), (own, n))
    for port in range(2):
        top.connect((aligned, port), (ideal, port))
    discard(top, ideal)
    with threadpool_limits(1):
        run(top)
    return [1 - one.status["user_blocks"] / (BLOCKS_PER_S * duration_s) for one in (ideal, own)]


def main() -> None:
    duration_s = round(float(sys.argv[1] if sys.argv[1:] else 4) / SEEDS, 2)
    gr.logging().set_default_level(gr.log_levels.err)
    print("profile  Doppler  MCS  antennas  ideal timing  synchronizer")
    with ProcessPoolExecutor() as pool:
        for case in CASES:
            snrs = case[-1] + np.array([-1, -0.3, 0.3, 1])
            runs = [
                [pool.submit(lost_shares, case, snr, seed, duration_s) for seed in range(SEEDS)]
                for snr in snrs
            ]
            lost = np.mean([[one.result() for one in point] for point in runs], axis=1)
            found = (
                np.interp(-np.log(TARGET), -np.log(shares + 1e-9), snrs, np.nan, np.nan)
                for shares in lost.T
            )
            print("{:7} {:8} {:4} {:9} {:13.1f} {:13.1f}".format(*case[:4], *found), flush=True)


if __name__ == "__main__":
    main()
