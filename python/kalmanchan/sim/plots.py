"""Plots of error rate against SNR."""

import itertools
from collections.abc import Sequence

import numpy as np

from ..link import Result


def plot_ber(points: Sequence[Result], title: str, path: str) -> None:
    """With 95 % intervals; a point without errors is drawn as an upper bound."""
    # Imported here: it takes longer to load than a short simulation takes to run.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    receivers = dict.fromkeys(point["receiver"] for point in points)
    for receiver, marker in zip(receivers, itertools.cycle("osD^x+")):
        curve = sorted((p for p in points if p["receiver"] == receiver), key=lambda p: p["snr_db"])
        snr, ber, low, high = (
            np.array([point[key] for point in curve], float)
            for key in ("snr_db", "ber", "ber_low", "ber_high")
        )
        seen = ber > 0
        style = (
            {"color": "black", "linestyle": "--", "linewidth": 1}
            if receiver == "perfect"
            else {"marker": marker}
        )
        bars = np.array([ber - low, high - ber])[:, seen]
        line = axes.errorbar(snr[seen], ber[seen], bars, label=receiver, capsize=2, **style)[0]
        axes.plot(snr[~seen], high[~seen], "v", color=line.get_color(), fillstyle="none")
    axes.set(xlabel="SNR (dB)", ylabel="bit error rate", yscale="log")
    axes.set_title(title, parse_math=False)
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=120)
