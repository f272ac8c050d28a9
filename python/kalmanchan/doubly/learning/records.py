"""What `iterative_receiver` and its learner tell each other. The C++ structs have these fields."""

from dataclasses import dataclass, field

import numpy as np

from ...blocks.status import NO_SPECTRUM, Spectrum
from .model import BasisModel


@dataclass(frozen=True, eq=False)
class WindowStatistics:
    """What the receiver has seen in one batch, of samples that it has scaled to a power of about 1.

    first_doppler: in cycles per sample, what this start is to try.
    moments: the mean of Re E[z z^H] over the windows under the last filter, as [tap, rank, rank]
        flattened. It is empty at a learner's first call, which comes before any samples.
    misfit: the innovations' power over what that filter expects.
    replaces: these are the last batch's samples again, so forget what they gave.
    measured: each tap as the decisions show it, a mean over the last model's `measure_step`, as
        [step, tap] flattened. Steps run on from batch to batch. A silent frame gives zeros.
    lost: the share of the windows that failed the lock test.
    """

    frame_len: int
    channel_len: int
    fft_len: int
    first_doppler: float
    moments: np.ndarray
    misfit: float
    replaces: bool
    measured: np.ndarray = field(default_factory=lambda: np.zeros(0, np.complex64))
    lost: float = 0.0


@dataclass(frozen=True, eq=False)
class WindowFilter:
    """The Kalman filter of a window: a whole frame, or part of a single-carrier one.

    first_window: its transition follows a frame's first window, which may be shorter.
    pass_rank: the basis functions that every pass estimates. amplitudes: [tap].
    patience: the passes go on until the symbols move this many times less than usual.
    """

    window: BasisModel
    first_window: BasisModel
    pass_rank: int
    amplitudes: np.ndarray
    noise_var: float
    patience: float = 1.0


@dataclass(frozen=True, eq=False)
class DoublyModel:
    """What is believed of the channel, at the scale of the statistics. `doppler` is in cycles per
    sample. `filter` is None while the last still fits: a change costs several frames' work.
    `measure_step` is the samples in a step of the next `measured`, or 0 for none.
    `doppler_spectrum` is for reports, and empty while the spectrum is taken to be Jakes's."""

    doppler: float
    tap_powers: np.ndarray
    noise_var: float
    filter: WindowFilter | None = None
    measure_step: int = 0
    doppler_spectrum: Spectrum = NO_SPECTRUM
