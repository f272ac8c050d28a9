"""LTE signals for the tests."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.lte.payload import payload_layout
from gnuradio.kalmanchan.lte.stream import symbol_item
from gnuradio.kalmanchan.lte.transmitter import transmitted_cell
from support import prbs23, through

RECORDINGS = Path(os.environ.get("KALMANCHAN_RECORDINGS", "no recordings"))
_MANIFEST = RECORDINGS / "manifest.json"
MANIFEST = json.loads(_MANIFEST.read_text()) if _MANIFEST.exists() else []
needs_recordings = pytest.mark.skipif(
    not MANIFEST, reason="KALMANCHAN_RECORDINGS does not name a folder of LTE recordings"
)


@functools.lru_cache(maxsize=4)
def transmit(frames, n_prb=6, cell_id=1, ports=1, modulation="qpsk", duplex="fdd"):
    """(PRBS payload, samples [port, time])"""
    layout = payload_layout(transmitted_cell(n_prb, cell_id, ports, duplex), modulation)
    bits = prbs23(frames * sum(map(layout.bits, range(10))))
    block = lte.transmitter(n_prb, cell_id, ports, modulation, duplex)
    return bits, np.array([sink.data() for sink in through(block, [bits], [np.complex64] * ports)])


def fade(samples, n_prb, profile, doppler_hz, snr_db, seed=0):
    """(received samples, true channel [symbol, port and subcarrier])"""
    ports, decimation = len(samples), lte.true_channel.coarsest_decimation(n_prb)
    channel = kalmanchan.fading_channel(
        lte.samp_rate(n_prb),
        profile,
        doppler_hz,
        seed,
        noise_db=-snr_db,
        tx_antennas=ports,
        taps_decimation=decimation,
    )
    gains = (np.complex64, (ports * len(channel.path_filters()),))
    received, taps = through(
        channel, np.pad(samples, ((0, 0), (0, channel.delay))), [np.complex64, gains]
    )
    truth = lte.true_channel(n_prb, profile, ports, decimation)
    response = through(truth, [taps.data()], [(np.complex64, (ports * 12 * n_prb,))])[0].data()
    return received.data()[channel.delay :], response


def demodulate(samples, n_prb):
    return through(lte.demodulator(n_prb), [samples], [symbol_item(n_prb)])[0].data()
