"""What the tests of MC-DS-CDMA share."""

import numpy as np
from gnuradio.kalmanchan import mcdscdma
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.mcdscdma.link import LINKS
from support import prbs23, through

NOISE_GAIN = 1.012784  # of the decorrelator, for ten users of the Gold codes of length 31
CHIPS = np.complex64


def simulate(receivers, rate, snr_db=15, bits=200_000, **settings):
    trial = LINKS[0].trial(
        receivers, snr_db, doppler_hz=3600 * rate, duration_s=bits / 3600, **settings
    )
    return LINKS[0].simulate(trial)


def received(frames, carriers, rate, snr_db, seed=0, fading="jakes", **framing):
    """The sent bits, user 0's symbols, the despread symbols and the true gains."""
    payload = framing.get("frame_symbols", 256) - framing.get("training_symbols", 16)
    bits = prbs23(frames * payload)
    chips, symbols = through(mcdscdma.spreader(**framing), [bits], (CHIPS, vector(np.float32, 10)))
    gains = vector(np.complex64, carriers)
    channel = mcdscdma.carrier_fading(carriers, 3600 * rate, seed, noise_db=-snr_db, fading=fading)
    *faded, truth = through(channel, [chips.data()] * carriers, [CHIPS] * carriers + [gains])
    despread = mcdscdma.decorrelator(carriers=carriers, **framing)
    (y,) = through(despread, [sink.data() for sink in faded], (gains,))
    return bits, symbols.data()[:, 0].copy(), y.data(), truth.data()


def track(inputs, method="kalman", **settings):
    """The bits, their LLRs, the gains, and the parameters as [symbol, carrier, entry]."""
    carriers = inputs[0].shape[1]
    block = mcdscdma.tracker(carriers, method, **settings)
    widths = carriers, carriers * (block.order + 1)
    items = (np.uint8, np.float32, *(vector(np.complex64, width) for width in widths))
    bits, llr, gains, parameters = (sink.data() for sink in through(block, inputs, items))
    return bits, llr, gains, parameters.reshape(len(gains), carriers, -1)
