"""Plays a link's faded, noisy signal to its receiver, and prints each minute's error rate and
memory.

Usage: scripts/env python3 scripts/soak.py LINK [MINUTES]
"""

import resource
import sys
import threading
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.flowgraph import run
from gnuradio.kalmanchan.catalog.table import all_links

DOPPLER_HZ, NOISE_DB, LTE_PRB = 100, -20, 6


def link_parts(name: str) -> tuple[list[Any], float, list[Any]]:
    """The chain that makes samples, their rate, and the chain from samples to bits."""
    files = all_links()[name].files
    options = {option.name: option.default for option in files.tx_options}
    waveform = files.transmit(options | ({"n_prb": LTE_PRB} if name == "lte" else {}))
    rate = waveform.samp_rate
    channel = kalmanchan.fading_channel(rate, "flat", DOPPLER_HZ, noise_db=NOISE_DB)
    sender = [kalmanchan.prbs_source(), *waveform.blocks, channel]
    if name == "lte":
        return sender, rate, [lte.receiver(rate), lte.payload_demapper(LTE_PRB)]
    options = {option.name: option.default for option in files.rx_options}
    return sender, rate, [files.receiver(rate, "kalman", options)]


def main(name: str, minutes: str = "10") -> None:
    sender, rate, chain = link_parts(name)
    top, errors = gr.top_block(), kalmanchan.error_rate_sink()
    head = blocks.head(gr.sizeof_gr_complex, round((float(minutes) * 60 + 3) * rate))
    top.connect(*sender, head, *chain, errors)
    running = threading.Thread(target=run, args=(top,))
    running.start()
    running.join(1)
    before, minute = {"bits": 0, "bit_errors": 0}, 1
    while running.is_alive():
        if head.nitems_written(0) >= minute * 60 * rate:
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
