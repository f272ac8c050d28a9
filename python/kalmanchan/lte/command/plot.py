"""The picture of `kalmanchan rx lte --plot`."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ... import _native
from ...blocks.arrays import ChunkSource, array_sink
from ...blocks.flowgraph import run
from ..cell import PORT_COUNTS, Cell, Role
from ..estimator import channel_estimator
from ..front_end import widest_n_prb
from ..numerology import FRAME, SPACING_HZ, middle
from ..stream import CELL_TAG, estimator_items, symbol_item, tagged_cell
from ..synchronizer import KNOWN_CFO_HZ, synchronizer

_SYMBOLS = 1176  # whole subframes with either prefix: 84 or 98 ms
_CHUNK = 1 << 18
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


class _RecordingSource(ChunkSource):
    def __init__(self, recording: Any) -> None:
        self._recording = recording
        super().__init__("lte_plot_source", np.complex64)

    def chunks(self) -> Iterable[np.ndarray]:
        for start in range(0, self._recording.samples, _CHUNK):
            yield self._recording.read(start, _CHUNK)


def take_snapshot(recording: Any, rate: float, found: Mapping[str, Any], method: str) -> Snapshot:
    n_prb, ports = min(found["n_prb"], widest_n_prb(rate)), max(PORT_COUNTS)
    top, estimator = gr.top_block(), channel_estimator(n_prb, ports, method)
    equalizer = _native.lte.equalizer(n_prb, ports)
    top.connect(
        _RecordingSource(recording),
        synchronizer(rate, n_prb, found["cell_id"], found["cfo_hz"], KNOWN_CFO_HZ),
        blocks.head(symbol_item(n_prb).itemsize, _SYMBOLS),
        estimator,
    )
    for port in range(3):
        top.connect((estimator, port), (equalizer, port))
    items = estimator_items(n_prb, ports)[1], symbol_item(n_prb), symbol_item(n_prb, np.float32)
    sinks = [array_sink(item) for item in items]
    for output, sink in zip(((estimator, 1), equalizer, (equalizer, 1)), sinks, strict=True):
        top.connect(output, sink)
    run(top)
    if not (runs := [tag for tag in sinks[1].tags if str(tag.key) == CELL_TAG]):
        raise ValueError(f"cell {found['cell_id']} was not found again, so there is no plot")
    cell, subframe = tagged_cell(runs[0])
    unbroken = slice(runs[1].offset if len(runs) > 1 else None)
    grids = (middle(sink.data()[unbroken, : 12 * n_prb], cell.n_prb) for sink in sinks)
    return Snapshot(cell, subframe, *grids)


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


def plot_cell(recording: Any, rate: float, cell: Mapping[str, Any], method: str, path: str) -> None:
    """Draws the first 0.1 s of a cell: its channel, the delay and Doppler spectra of that, and the
    constellation. `recording` is like `io.IqFile`, and `cell` is a receiver's result."""
    from matplotlib.figure import Figure

    shot = take_snapshot(recording, rate, cell, method)
    figure = Figure((10, 7), constrained_layout=True)
    (channel, constellation), (delays, shifts) = figure.subplots(2, 2)
    _draw_channel(channel, shot)
    _draw_constellation(constellation, shot)
    delays_s, powers = delay_spectrum(shot)
    _draw_spectrum(
        delays, 1e6 * delays_s, powers, title="Delay spectrum", xlabel="Delay (\N{MICRO SIGN}s)"
    )
    _draw_spectrum(shifts, *doppler_spectrum(shot), title="Doppler spectrum", xlabel="Shift (Hz)")
    received = (
        f"{shot.cell.n_prb} of {cell['n_prb']}"
        if shot.cell.n_prb < cell["n_prb"]
        else cell["n_prb"]
    )
    figure.suptitle(f"LTE cell {cell['cell_id']}, {received} PRB, as estimated by {method}")
    figure.savefig(path, dpi=100)
