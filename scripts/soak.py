"""Plays a link's faded, noisy signal to its receiver in a loop, and prints each minute's error rate
and memory. Where the loop closes, the channel jumps.

Usage: scripts/env python3 scripts/soak.py LINK [MINUTES]
"""

import resource
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.flowgraph import run
from gnuradio.kalmanchan.blocks.timing import first_samples
from gnuradio.kalmanchan.links import all_links

LOOP_S = 1.6  # whole frames of LTE, WCDMA and cdma2000
DOPPLER_HZ, NOISE_DB, LTE_PRB = 100, -20, 6


def link_parts(name: str) -> tuple[np.ndarray, float, list[Any]]:
    """The loop's samples, their rate, and the chain from samples to bits."""
    files = all_links()[name].files
    options = {option.name: option.default for option in files.tx_options}
    waveform = files.transmit(options | ({"n_prb": LTE_PRB} if name == "lte" else {}))
    rate = waveform.samp_rate
    channel = kalmanchan.fading_channel(rate, "flat", DOPPLER_HZ, noise_db=NOISE_DB)
    samples = first_samples(round(LOOP_S * rate), *waveform.blocks, channel)
    if name == "lte":
        return samples, rate, [lte.receiver(rate), lte.payload_demapper(LTE_PRB)]
    options = {option.name: option.default for option in files.rx_options}
    return samples, rate, [files.receiver(rate, "kalman", options)]


def main(name: str, minutes: str = "10") -> None:
    samples, rate, chain = link_parts(name)
    top, errors = gr.top_block(), kalmanchan.error_rate_sink()
    source = array_source(samples, laps=int(float(minutes) * 60 / LOOP_S) + 2)
    top.connect(source, *chain, errors)
    running = threading.Thread(target=run, args=(top,))
    running.start()
    running.join(1)
    before, minute = {"bits": 0, "bit_errors": 0}, 1
    while running.is_alive():
        if source.nitems_written(0) >= minute * 60 * rate:
            now = errors.result()
            bits, wrong = (now[key] - before[key] for key in ("bits", "bit_errors"))
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            megabytes = pages * resource.getpagesize() / 1e6
            print(f"{name} minute {minute}: BER {wrong / bits:.3e}, {megabytes:.0f} MB", flush=True)
            before, minute = now, minute + 1
        running.join(0.02)
    print(f"{name}: {chain[0].result()['relocks']} relocks")


if __name__ == "__main__":
    main(*sys.argv[1:])
