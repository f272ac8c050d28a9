"""What each receiver loses for not knowing the channel, on fourteen kinds of channel."""

from functools import partial

import numpy as np
from gnuradio.kalmanchan.channel import Profile
from losses import RATE, Scene, link_rates, loss_table, ofdm_rates, single_carrier_rates
from page import Chapter, table

CHAPTER = Chapter("Losses on other channels")
THREE_PATHS = Profile((0, 2e-6, 5e-6), (0, -3, -6))
CHANNELS = {
    "Jakes": "Nothing: this is the receiver's own scene",
    "Flat, Gaussian, GAUS1": "The [Doppler spectrum](channel.md#doppler-spectra)",
    "Own shifts": "Each path has a Jakes spectrum a tenth as wide, around a shift of its own",
    "Slow and fast": "A further path, 6 dB above all the others, fades a twentieth as fast",
    "Line of sight": "It is 10 dB above the rest, and its shift swings over the whole range and "
    "back in 1 s",
    "Phase noise": "The oscillator's linewidth is a tenth of the Doppler shift, which is harsh",
    "TDL-C, TDL-D": "Those profiles, at the delay spread that makes TDL-D as long as the span",
    "TU6, Watterson, Birth-death": "Those profiles, as long as the span; TU6 is at most 5 µs",
    "Moving path": "It reaches 6/7 of the span, at ten times the standard's pace",
}


@CHAPTER.section("How the losses are measured")
def method() -> str:
    """Each table below gives the SNR at which a receiver that is **given the true channel** has an
    uncoded BER of 1e-2, and how much more the self-tuning receiver needs on the same samples.
    Timing and carrier are ideal. Each figure pools two seeds, and is interpolated between steps of
    2 dB. The fading comes from the module's own [channel](channel.md); the tests also hold `tmp`,
    `fmp`, cdma2000 and MC-DS-CDMA to their limits on a generator that shares no code with it.

    Three kinds of channel cost most. Phase noise cannot be predicted, so it hurts where pilots are
    far apart. A Gaussian spectrum reaches beyond the Doppler shift, which makes the next gain
    harder to predict. A path that hops causes a brief burst of errors; a run holds only a few hops,
    so Birth-death moves by up to 3 dB with the seeds.

    Each receiver has a scene, and a span, which is the longest delay that it is given."""
    return table(["Channel", "What it changes in the scene"], CHANNELS.items(), words=2)


@CHAPTER.section("Losses of LTE")
def lte() -> str:
    """25 resource blocks of QPSK in EVA at 300 Hz, for 0.5 s a seed. The span is 3.76 µs. `perfect`
    equalizes with one tap, so it leaves the interference between carriers in."""
    run = {"duration_s": 0.5}
    return loss_table(Scene(partial(link_rates, "lte"), "eva", 300, 16, 3.76e-6, options=run))


@CHAPTER.section("Losses of cdma2000")
def cdma2000() -> str:
    """QPSK in Vehicular A at 93 Hz, for 1 s a seed. The span is 6 µs."""
    run = {"duration_s": 1.0}
    return loss_table(Scene(partial(link_rates, "cdma2000"), "veh-a", 93, 14, 6e-6, options=run))


@CHAPTER.section("Losses of WCDMA")
def wcdma() -> str:
    """The paper's two beams in Vehicular A at 100 Hz, for 1 s a seed. The span is 6 µs."""
    run = {"duration_s": 1.0, "warm_up": 0.5}
    return loss_table(Scene(partial(link_rates, "wcdma"), "veh-a", 100, -12, 6e-6, options=run))


@CHAPTER.section("Losses of MC-DS-CDMA")
def mcdscdma() -> str:
    """Ten equal users on three carriers, whose gains move within a symbol at 504 Hz, for 20 s a
    seed. A carrier fades flat, so the channels of several paths are left out."""
    run = {"duration_s": 20, "carriers": 3, "within_symbol": True}
    return loss_table(Scene(partial(link_rates, "mcdscdma"), "flat", 504, 4, 0, options=run))


def doubly_scene(link: str, taps: int) -> Scene:
    profile = Profile(tuple(np.arange(taps) / RATE), (0,) * taps)
    span_s = (taps - 1) / RATE
    return Scene(partial(link_rates, link), profile, 5000, 10, span_s, 20, {"duration_s": 0.1})


@CHAPTER.section("Losses of tmp")
def tmp() -> str:
    """The default frame on 8 equal taps at 5 kHz, for 0.1 s a seed. The span is 7 µs. So that a run
    holds several changes, the line of sight, the moving path and the hops are 20 times as fast."""
    return loss_table(doubly_scene("tmp", 8))


@CHAPTER.section("Losses of fmp")
def fmp() -> str:
    """As for `tmp`, but on 7 taps and with a span of 6 µs."""
    return loss_table(doubly_scene("fmp", 7))


@CHAPTER.section("Losses of the OFDM pilot equalizer")
def ofdm() -> str:
    """QPSK on 53 of 64 carriers at 1 MS/s, every twelfth a pilot, for 0.64 s a seed. The paths lie
    at 0, 2 and 5 µs, have 0, -3 and -6 dB, and fade at 125 Hz. The span is 6 µs. The true channel
    is applied as one tap for each carrier."""
    return loss_table(Scene(ofdm_rates, THREE_PATHS, 125, 16, 6e-6))


@CHAPTER.section("Losses of the single-carrier equalizer")
def single_carrier() -> str:
    """`kalman_equalizer` on QPSK at 1 MS/s, with 128 training symbols in 628, for 0.25 s a seed.
    The paths are those of the OFDM scene, at 1 kHz. The line of sight, the moving path and the hops
    are 10 times as fast. The true taps go to the linear Kalman equalizer. Decision feedback can
    beat that, so a loss can be negative."""
    return loss_table(Scene(single_carrier_rates, THREE_PATHS, 1000, 14, 6e-6, 10))
