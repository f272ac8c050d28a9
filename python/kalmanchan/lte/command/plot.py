"""The picture of `kalmanchan rx lte --plot`."""

from typing import Any, NamedTuple

import numpy as np

from ...blocks.arrays import ChunkSink
from ..cell import Cell, Role
from ..grid_receiver import GridReceiver
from ..numerology import FRAME, SPACING_HZ
from ..stream import estimator_items, symbol_item
from .followed import Subframes

_SYMBOLS = 1176  # whole subframes with either prefix: 84 or 98 ms
_MOST_POINTS = 6000
_SPECTRUM_RANGE_DB = 60


class Snapshot(NamedTuple):
    """The start of a cell's first unbroken run, as [symbol, subcarrier]."""

    cell: Cell
    first_subframe: int
    channel: np.ndarray  # of port 0
    symbols: np.ndarray
    variances: np.ndarray

    def downlink(self) -> np.ndarray:
        """By symbol."""
        subframes = self.first_subframe + np.arange(len(self.channel)) // self.cell.symbols
        return self.cell.is_downlink(subframes)

    def roles(self) -> np.ndarray:
        frame = np.roll(self.cell.roles(), -self.first_subframe, 0)
        return np.resize(frame.reshape(FRAME * self.cell.symbols, -1), self.channel.shape)


class _Start(ChunkSink):
    """Keeps the first items."""

    def __init__(self, item: Any) -> None:
        super().__init__("lte_plot_sink", item)
        self.items = np.empty(0, item)

    def take(self, items: np.ndarray) -> None:
        if room := _SYMBOLS - len(self.items):
            self.items = np.concatenate([self.items, items[:room]])


class Camera:
    """Takes the snapshot as the cell is received."""

    def __init__(self) -> None:
        self._sinks: list[_Start] = []
        self._runs = self._unbroken = 0

    def connect(self, top: Any, receiver: GridReceiver, first: Subframes) -> None:
        self._cell = cell = first.cell
        self._subframe = first.batch.subframe
        items = estimator_items(cell.n_prb, cell.ports)[1], symbol_item(cell.n_prb)
        self._sinks = [*map(_Start, (*items, symbol_item(cell.n_prb, np.float32)))]
        receiver.connect_channel(0, self._sinks[0])
        for port, sink in enumerate(self._sinks[1:]):
            top.connect((receiver, port), sink)

    def add(self, subframes: Subframes) -> None:
        self._runs += subframes.batch.is_first
        self._unbroken += subframes.batch.grids.shape[1] * (self._runs == 1)

    def snapshot(self) -> Snapshot:
        if not self._sinks:
            raise ValueError("the first cell was lost at once, so there is no plot; give --cell-id")
        grids = (sink.items[: self._unbroken, : 12 * self._cell.n_prb] for sink in self._sinks)
        return Snapshot(self._cell, self._subframe, *grids)


def _in_db(powers: np.ndarray, reference: float) -> np.ndarray:
    return 10 * np.log10(np.maximum(powers / (reference + 1e-300), 1e-12))


def delay_spectrum(shot: Snapshot) -> tuple[np.ndarray, np.ndarray]:
    """Delays in seconds, and the power at each."""
    half, delays_s = 6 * shot.cell.n_prb, np.linspace(-3e-6, 7e-6, 801)
    tones = np.exp(2j * np.pi * SPACING_HZ * np.outer(np.arange(-half, half + 1), delays_s))
    # The gap at DC would put a floor under the spectrum.
    channel = shot.channel[shot.downlink()][::7]
    whole = np.insert(channel, half, channel[:, half - 1 : half + 1].mean(1), axis=1)
    windowed = whole * np.kaiser(2 * half + 1, 7)
    return delays_s, np.mean(np.abs(windowed @ tones) ** 2, 0)


def doppler_spectrum(shot: Snapshot) -> tuple[np.ndarray, np.ndarray]:
    """Shifts in hertz, and the power at each. In a TDD uplink the estimator has only guessed."""
    times_s, shifts_hz = (
        shot.cell.prefix.symbol_s * np.arange(len(shot.channel)),
        np.linspace(-1700, 1700, 851),
    )
    tones = np.exp(-2j * np.pi * np.outer(shifts_hz, times_s)) * np.kaiser(len(times_s), 7)
    return shifts_hz, np.mean(np.abs(tones @ shot.channel[:, ::12]) ** 2, 1)


def _draw_channel(axes: Any, shot: Snapshot) -> None:
    powers, downlink = np.abs(shot.channel.astype(complex)) ** 2, shot.downlink()
    gains_db = np.where(downlink[:, None], _in_db(powers, powers[downlink].mean()), np.nan)
    edge_mhz = 6 * shot.cell.n_prb * SPACING_HZ / 1e6
    extent = 0, 1e3 * shot.cell.prefix.symbol_s * len(powers), -edge_mhz, edge_mhz
    image = axes.imshow(gains_db.T, origin="lower", aspect="auto", extent=extent, vmin=-25, vmax=8)
    axes.figure.colorbar(image, ax=axes, label="Gain (dB)")
    axes.set(title="Channel of port 0", xlabel="Time (ms)", ylabel="Frequency (MHz)")


def _draw_spectrum(axes: Any, places: np.ndarray, powers: np.ndarray, **labels: str) -> None:
    axes.plot(places, _in_db(powers, powers.max()), linewidth=1)
    axes.set(ylim=(-_SPECTRUM_RANGE_DB, 3), xlim=places[[0, -1]], ylabel="Power (dB)", **labels)
    axes.grid(alpha=0.3)


def _draw_constellation(axes: Any, shot: Snapshot) -> None:
    roles = np.where(np.isfinite(shot.variances), shot.roles(), Role.EMPTY)
    for role, label, most in (
        (Role.PAYLOAD, "Data and control", _MOST_POINTS),
        (Role.PBCH, "PBCH", _MOST_POINTS // 8),
    ):
        points = shot.symbols[roles == role]
        points = points[:: 1 + len(points) // most]
        axes.plot(
            points.real, points.imag, ".", markersize=1.5, alpha=0.6, label=label, rasterized=True
        )
    axes.set(
        title="Equalized symbols", xlabel="I", ylabel="Q", xlim=(-2, 2), ylim=(-2, 2), aspect=1
    )
    axes.legend(
        markerscale=6,
        fontsize="small",
        loc="upper center",
        ncol=2,
        columnspacing=0.5,
        handletextpad=0,
    )


def plot_cell(camera: Camera, n_prb: int, method: str, path: str) -> None:
    """Draws the first 0.1 s of a cell: its channel, the delay and Doppler spectra of that, and the
    constellation. `n_prb` is the cell's whole width."""
    from matplotlib.figure import Figure

    shot = camera.snapshot()
    figure = Figure((10, 7), constrained_layout=True)
    (channel, constellation), (delays, shifts) = figure.subplots(2, 2)
    _draw_channel(channel, shot)
    _draw_constellation(constellation, shot)
    delays_s, powers = delay_spectrum(shot)
    _draw_spectrum(
        delays, 1e6 * delays_s, powers, title="Delay spectrum", xlabel="Delay (\N{MICRO SIGN}s)"
    )
    _draw_spectrum(shifts, *doppler_spectrum(shot), title="Doppler spectrum", xlabel="Shift (Hz)")
    received = f"{shot.cell.n_prb} of {n_prb}" if shot.cell.n_prb < n_prb else n_prb
    figure.suptitle(f"LTE cell {shot.cell.cell_id}, {received} PRB, as estimated by {method}")
    figure.savefig(path, dpi=100)
