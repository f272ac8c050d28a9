"""Learns the powers, the noise and the fading of independent modes from noisy estimates of them."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..blocks.status import NO_SPECTRUM, Spectrum
from .ar import ArModel, FadingModel
from .bank import gaps
from .doppler import UNKNOWN_FADING, fit_doppler
from .refit import Refits
from .skirts import likeliest, skirted_models
from .spectrum import mean_and_spread, scatter_of
from .windows import WINDOW, block_means, fill, usual_spacing, windows_of

MAX_MODES = 4096
MAX_ORDER = 64

_MOST_VALUES = 1 << 18  # kept by default, over all modes
_POOLED_MODES = 32
# Skirts are judged on so many modes, and on so many steps or, if they are more, estimates.
_JUDGED_MODES, _JUDGED_STEPS, _JUDGED_ESTIMATES = 8, 1024, 256
_NOISE_FLOOR = 1e-6  # of a mode's power
_AR_FLOOR = 1e-8
# Surprise, as a ratio either way, that ends a rest; and that discards what was learnt.
_REFIT_SURPRISE = 1.3
_FORGET_SURPRISE = 3.0
_COLLAPSE = 1e-4  # a fall in level that is no fade


class FadingLearner:
    """For modes (taps, carriers) that fade independently with one Doppler spectrum, at any level,
    from static to about 0.4 cycles per step, in white noise.

    order: of the AR models. memory: how many steps the fits look back; by default 8192, or fewer
    for over 32 modes. Fits are frequent at first, then rest until the estimates surprise them.
    skirts: also finds the skirts of the spectrum, for a model that tracks slow or wandering fading
    better. Where the estimates are two or more steps apart, it always does.

    After `observe` these hold:
        powers, noise_var: [mode].
        doppler: in cycles per step, of a Jakes spectrum as wide; doppler_offset: its centre.
        doppler_spectrum: its lines; empty until there has been enough to fit.
        model: the fading, as an ArModel of unit power; models: the same at each mode's power.
        restarted: the last call discarded the past, as a tracker should then do too.
    """

    def __init__(
        self, modes: int, order: int = 8, memory: int | None = None, *, skirts: bool = False
    ) -> None:
        self.modes = checks.integer("modes", modes, 1, MAX_MODES)
        self.order = checks.integer("order", order, 1, MAX_ORDER)
        if memory is None:
            memory = int(np.clip(_MOST_VALUES // self.modes, 256, 8192))
        self.memory = checks.integer("memory", memory, 2 * WINDOW, (1 << 24) // self.modes)
        self.powers, self.noise_var = np.ones(self.modes), np.full(self.modes, 0.1)
        self.restarted, self._skirts = False, bool(skirts)
        # Of estimates and their variances. A fit is due when a third of those held are new.
        longest = self.memory / 3
        self._refits = Refits[tuple[np.ndarray, np.ndarray]](
            self.memory, 1, lambda seen: min(seen / 2, longest)
        )
        self.model: ArModel
        self.forget()
        self._publish()

    def forget(self) -> None:
        """Starts again. The last results stand until there are new estimates."""
        self._refits.start_over()
        self._spectrum, self._spacing = UNKNOWN_FADING, 1
        self._axes: tuple[np.ndarray, np.ndarray] | None = None
        self._unchecked = 0
        self._tainted, self._per_block = False, 1.0
        self._usual_misfit = 1.0

    @property
    def models(self) -> list[ArModel]:
        return [self.model.scaled(power) for power in self.powers]

    def observe(self, estimates: ArrayLike, noise_var: ArrayLike | None = None) -> bool:
        """Takes the next steps, any number of them, and returns whether the results changed.

        estimates: [step, mode]; NaN, Inf or zero where there is none.
        noise_var: their variances if known, in any shape that broadcasts to theirs.
        """
        values, variances = self._cleaned(estimates, noise_var)
        self.restarted = False
        usable = not np.isnan(values).all()
        if not len(values) or not (usable or self._refits.held):
            return False
        self._refits.add((values, variances), len(values))
        self._unchecked += len(values)
        if not usable:
            return False

        due = self._refits.due
        if self._axes and self._unchecked >= WINDOW * self._spacing:
            due = self._check() or due
        if due:
            self._fit()
        return due

    def fading_model(self) -> FadingModel:
        """All of the results."""
        shifts = self.doppler, self.doppler_offset, self.doppler_spectrum
        return FadingModel(self.model, self.powers, self.noise_var, self.restarted, *shifts)

    def summary(self) -> dict[str, float]:
        snr_db = self.fading_model().snr_db
        return {"doppler": self.doppler, "doppler_offset": self.doppler_offset, "snr_db": snr_db}

    def _cleaned(self, estimates: ArrayLike, noise_var: ArrayLike | None) -> list[np.ndarray]:
        values = np.array(estimates, complex)
        if values.ndim == 1 and self.modes == 1:
            values = values[:, None]
            noise_var = None if noise_var is None else np.reshape(noise_var, (-1, 1))
        if values.ndim != 2 or values.shape[1] != self.modes:
            raise ValueError(f"estimates must be [step, {self.modes}], not {values.shape}")
        missing = gaps(values)
        variances = np.full(values.shape, np.nan)
        if noise_var is not None:
            variances[:] = noise_var
            missing |= ~((variances >= 0) & (variances < np.inf))
        values[missing] = variances[missing] = np.nan
        return [values, variances]

    def _last(self, steps: int) -> list[np.ndarray]:
        """The newest estimates, and their variances."""
        batches = self._refits.newest(steps)
        return [np.concatenate(kept)[-steps:] for kept in zip(*batches, strict=True)]

    def _check(self) -> bool:
        """Tests the unchecked steps against the fit. Returns whether it needs renewing."""
        steps, self._unchecked = self._unchecked, 0
        values, variances = self._last(steps)
        misfit, count = self._misfit(values, variances)
        ratio = misfit / self._usual_misfit if count else 1.0
        seen = ~np.isnan(values)
        collapsed = np.sum(_squares(values[seen])) < _COLLAPSE * seen.sum(0) @ self.powers
        # A fit to little data is itself uncertain.
        chance = 1 + 4 / np.sqrt(
            max(min(count, (self._refits.held - self._refits.since_fit) * self.modes), 1)
        )
        surprise = max(ratio, 1 / ratio) / chance
        jumped = bool(surprise > _FORGET_SURPRISE or collapsed)
        if jumped or self._tainted:
            self.forget()
            self._refits.add((values, variances), len(values))
            # The jump lies among these steps, so they serve only until the next check.
            self.restarted = self._tainted = jumped
            return True
        return bool(surprise > _REFIT_SURPRISE)

    def _misfit(self, values: np.ndarray, variances: np.ndarray) -> tuple[float, int]:
        """The estimates' power once whitened by the fit, and about how many were looked at."""
        assert self._axes
        gains = self._axes[0]
        noise = _mean(variances, self.noise_var) / self._per_block
        energies, counts = self._energies(values, 256)
        floor = (_NOISE_FLOOR * self.powers)[:, None]
        whitened = (energies + floor) / (np.outer(self.powers, gains) + noise[:, None] + floor)
        count = min(WINDOW * counts.sum(), np.sum(~np.isnan(values)))
        return float(counts @ whitened.mean(1) / max(counts.sum(), 1)), int(count)

    def _energies(self, values: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Each mode's mean energy along the eigenvectors of the fading, and its windows' count."""
        assert self._axes
        gains, vectors = self._axes
        windows, modes = windows_of(block_means(values, self._spacing), most)
        counts = np.bincount(modes, minlength=self.modes)
        restore = 1.0
        if np.isnan(windows).any():
            # A hole's mean has less energy than the estimate would have had.
            level = np.sqrt(self.powers + self.noise_var)[modes, None]
            noise = np.mean((self.noise_var / (self.powers + self.noise_var))[modes])
            covariance = (vectors * ((1 - noise) * gains + noise)) @ vectors.conj().T
            filled, expected = fill(windows / level, covariance)
            with_holes, without = (
                np.einsum("ij,ij->j", vectors.conj(), scatter @ vectors).real
                for scatter in (expected, scatter_of(filled))
            )
            windows, restore = filled * level, with_holes / np.maximum(without, 1e-30)
        places = np.add.outer(modes * WINDOW, np.arange(WINDOW))
        along_axes = _squares(windows @ vectors.conj()) * restore
        energies = np.bincount(places.ravel(), along_axes.ravel(), self.modes * WINDOW)
        return energies.reshape(-1, WINDOW) / np.maximum(counts, 1)[:, None], counts

    def _fit(self) -> None:
        self._refits.fitted()
        values, variances = self._last(self.memory)
        seen = ~np.isnan(values)
        if not seen.any():
            return
        squares = _squares(values)
        levels = _mean(squares, np.mean(squares, where=seen))
        known = _mean(variances, np.nan)
        if not self._axes:
            guess = np.minimum(levels / 10, np.median(levels))
            self.noise_var = np.where(np.isnan(known), guess, known)
            self.powers = np.maximum(levels - self.noise_var, levels / 10)
        self._spacing = usual_spacing(values)

        # Modes that are mostly noise would hide the skirts of the spectrum.
        clarity = (self.powers / (self.noise_var + _NOISE_FLOOR * levels)) * seen.any(0)
        best = np.argsort(-clarity, kind="stable")[:_POOLED_MODES]
        best = best[clarity[best] >= min(clarity[best[0]] / 10, 300)]
        if spectrum := fit_doppler(values[:, best] / np.sqrt(levels[best]), self._spacing):
            self._spectrum = spectrum
            gains, vectors = np.linalg.eigh(spectrum.covariance(self._spacing))
            self._axes = np.maximum(gains, 0), vectors
            blocks = ~np.isnan(block_means(values[:, best], self._spacing))
            self._per_block = max(seen[:, best].sum() / blocks.sum(), 1.0)
            self._split(values, levels, known)
            self._usual_misfit = self._misfit(values, variances)[0] or 1.0
            self._unchecked = 0
        self.noise_var = np.maximum(self.noise_var, _NOISE_FLOOR * self.powers)
        self._publish()
        if spectrum and (self._skirts or self._spacing > 1):
            self._add_skirts(values, variances)

    def _add_skirts(self, values: np.ndarray, variances: np.ndarray) -> None:
        steps = max(_JUDGED_STEPS, _JUDGED_ESTIMATES * self._spacing)
        values, variances = values[-steps:], variances[-steps:]
        clarity = self.powers / self.noise_var * ~np.isnan(values).all(0)
        clearest = np.argsort(-clarity, kind="stable")[:_POOLED_MODES]
        modes = clearest[:: -(-len(clearest) // _JUDGED_MODES)]
        noise = np.where(np.isnan(variances[:, modes]), self.noise_var[modes], variances[:, modes])
        noise = np.maximum(noise, _NOISE_FLOOR * self.powers[modes])
        models = [self.model, *skirted_models(self._spectrum, self.order)]
        self.model = likeliest(models, values[:, modes], noise, self.powers[modes])

    def _split(self, values: np.ndarray, levels: np.ndarray, known: np.ndarray) -> None:
        """Divides each mode's power between fading and noise."""
        assert self._axes
        gains = self._axes[0]
        energies, counts = self._energies(values, max(1024, 16 * self.modes))
        measured = counts > 0
        if not measured.any():
            return
        # Such as a carrier without pilots: it is taken to be like the others.
        energies[~measured] = energies[measured].mean(0)
        in_band = gains / (gains + 0.3)
        independent = np.minimum(counts, len(values) / self._spacing / WINDOW).clip(1)
        powers, noise = levels, energies[:, : WINDOW // 8].mean(1)
        for _ in range(4):
            noise = np.maximum(noise, _NOISE_FLOOR * levels / 10)
            faded = np.outer(powers, gains)
            weights = 1 / (faded / noise[:, None] + 1) ** 2
            noise *= (weights * energies).sum(1) / (weights * (faded + noise[:, None])).sum(1)
            noise = np.where(np.isnan(known), noise, known / self._per_block)
            # No mode is called weaker than the error of this measurement.
            least = noise / np.sqrt(independent * (gains @ gains)) / 2 + 1e-9 * levels
            powers = np.maximum((energies - noise[:, None]) @ in_band / (gains @ in_band), least)
        self.powers, self.noise_var = powers, noise * self._per_block

    def _publish(self) -> None:
        spectrum = self._spectrum
        self.doppler_offset, spread = mean_and_spread(spectrum.frequencies, spectrum.powers)
        self.doppler = float(np.sqrt(2) * spread)
        fitted = Spectrum.of(spectrum.frequencies, spectrum.powers, "cycles/step")
        self.doppler_spectrum = NO_SPECTRUM if spectrum is UNKNOWN_FADING else fitted
        lags = spectrum.autocorrelation(np.arange(self.order + 1))
        self.model = ArModel.from_autocorrelation(lags, _AR_FLOOR)


def _squares(values: np.ndarray) -> np.ndarray:
    """Of their sizes. `abs` would take a slow root first."""
    return values.real**2 + values.imag**2


def _mean(values: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    """Of each column, without its NaNs."""
    present = ~np.isnan(values)
    counts = present.sum(axis=0)
    return np.where(counts, np.sum(values, axis=0, where=present) / np.maximum(counts, 1), fallback)
