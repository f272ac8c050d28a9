"""The estimators by name."""

from typing import NamedTuple


class Method(NamedTuple):
    summary: str
    scheme: str
    lag: int = 0


# In the order of section 7 of Bastug, Montalbano and Slock.
PAPER_METHODS = {
    "ls": Method("least squares on the dedicated pilot", "ls"),
    "em-dedicated": Method("EM-Kalman filter on the dedicated pilot", "dedicated"),
    "em-dedicated-smoother": Method("the same with a lag of one slot", "dedicated", 1),
    "combined": Method("unbiased LMMSE combining of both pilots", "combine"),
    "combined-em": Method("scheme 1: combining, then the EM-Kalman filter", "combine-first"),
    "combined-em-smoother": Method("the same with a lag of one slot", "combine-first", 1),
    "em-combined": Method("scheme 2: two EM-Kalman filters, then combining", "combine-last"),
    "em-combined-smoother": Method("the same with a lag of one slot", "combine-last", 1),
    "em-joint": Method("the optimal scheme: one EM-Kalman filter for both pilots", "joint"),
    "em-joint-smoother": Method("the same with a lag of one slot", "joint", 1),
}
METHODS = {
    "kalman": Method("self-tuning Kalman smoother over all pilots and taps", "lag-fit"),
    **PAPER_METHODS,
}
