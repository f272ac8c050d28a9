"""LTE signals for the tests."""

import functools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.catalog.table import all_links
from gnuradio.kalmanchan.lte.payload import payload_layout
from gnuradio.kalmanchan.lte.stream import symbol_item
from gnuradio.kalmanchan.lte.transmitter import transmitted_cell
from io_support import command
from scipy import signal
from support import db, gaussian, prbs23, through

RECORDINGS = Path(os.environ.get("KALMANCHAN_RECORDINGS", "no recordings"))
_MANIFEST = RECORDINGS / "manifest.json"
MANIFEST = json.loads(_MANIFEST.read_text()) if _MANIFEST.exists() else []
needs_recordings = pytest.mark.skipif(
    not MANIFEST, reason="KALMANCHAN_RECORDINGS does not name a folder of LTE recordings"
)


@functools.lru_cache(maxsize=4)
def transmit(
    frames, n_prb=6, cell_id=1, ports=1, modulation="qpsk", duplex="fdd", cyclic_prefix="normal"
):
    """(PRBS payload, samples [port, time])"""
    layout = payload_layout(
        transmitted_cell(n_prb, cell_id, ports, duplex, cyclic_prefix), modulation
    )
    bits = prbs23(frames * sum(map(layout.bits, range(10))))
    block = lte.transmitter(n_prb, cell_id, ports, modulation, duplex, cyclic_prefix)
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


def demodulate(samples, n_prb, **settings):
    return through(lte.demodulator(n_prb, **settings), [samples], [symbol_item(n_prb)])[0].data()


def faded_grid(frames, n_prb, *channel, ports=1):
    samples, truth = fade(transmit(frames, n_prb, 1, ports)[1], n_prb, *channel)
    return demodulate(samples, n_prb), truth


def error_db(estimate, truth, subframes):
    return db(np.mean(np.abs(estimate - truth)[14 * subframes.start : 14 * subframes.stop] ** 2))


def impair(samples, rate, new_rate, cfo_hz=0.0, ppm=0.0, snr_db=30):
    """Another rate and clock, a late start, a carrier offset, noise, DC and a low level."""
    padded = np.pad(samples, (round(0.0007 * rate), round(0.001 * rate)))
    length = round(len(padded) * new_rate / rate * (1 + ppm * 1e-6))
    moved = signal.resample(padded, length) * np.exp(
        2j * np.pi * cfo_hz / new_rate * np.arange(length)
    )
    noise = gaussian(1, length) * np.sqrt(new_rate / rate) * 10 ** (-snr_db / 20)
    return (1e-3 * (moved + noise + 0.3)).astype(np.complex64)


def cell_signal(frames, cell_id=1, n_prb=6, **settings):
    """What one antenna hears of all the ports. A loaded element has unit power."""
    ports = transmit(frames, n_prb, cell_id, **settings)[1]
    return np.exp(1j * np.arange(len(ports))) @ ports


def shifted(samples, hertz, rate=1.92e6):
    return samples * np.exp(2j * np.pi * hertz / rate * np.arange(len(samples)))


def silence(seconds):
    return np.zeros(round(seconds * 1.92e6))


def noisy(samples, snr_db=15):
    return np.complex64(samples + 10 ** (-snr_db / 20) * gaussian(1, len(samples)))


def capture_runner(folder):
    """Gives a function that runs `rx lte` on samples, and returns the JSON with stderr."""

    def run(samples, *flags, rate=1.92e6, verb="rx", status=0):
        np.complex64(samples).tofile(path := folder / "capture.cf32")
        done = command(verb, "lte", path, "--rate", rate, *flags, "--json")
        assert done.returncode == status, done.stderr
        return json.loads(done.stdout) | {"stderr": done.stderr}

    return run


def simulate(receivers, snr_db, **settings):
    link = all_links()["lte"]
    return link.simulate(link.trial(receivers, snr_db, **settings))
