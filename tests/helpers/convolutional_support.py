"""gr-fec's terminated code of rate 1/2 and constraint length 7, on arrays [word, bit]."""

import numpy as np
from gnuradio import fec
from support import through

CODE, TAIL = (7, 2, [109, 79], 0), 6


def encoded(bits):
    encoder = fec.encoder(fec.cc_encoder_make(bits.shape[1], *CODE, fec.CC_TERMINATED), 1, 1)
    return through(encoder, [bits.ravel()], [np.uint8])[0].data().reshape(len(bits), -1)


def decoded(soft):
    """`soft` is positive for a 1, at any scale for each word."""
    count, bits = len(soft), soft.shape[1] // 2 - TAIL
    scaled = soft / (abs(soft).mean(1, keepdims=True) + 1e-30)
    # The decoder keeps back its last word, so one more follows.
    steps = np.clip(128 + 64 * np.r_[scaled, scaled[:1]], 0, 255).astype(np.uint8)
    decoder = fec.decoder(fec.cc_decoder.make(bits, *CODE, -1, fec.CC_TERMINATED), 1, 1)
    heard = through(decoder, [steps.ravel()], [np.uint8])[0].data()
    return heard[: count * bits].reshape(count, bits)
