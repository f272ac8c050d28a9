"""Runs the trials of a sweep, side by side."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

from tqdm import tqdm

from ..link import Result, Trial
from ..links import all_links

# The sink's remarks on alignment say nothing here: a simulation is aligned by construction.
_SINK_ONLY = ("aligned", "slips", "text")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0))


def sweep(link: str, trials: Sequence[Trial], jobs: int, progress: bool = False) -> list[Result]:
    """One point per trial and receiver. The numbers do not depend on `jobs`."""
    results = _run_all(link, trials, min(jobs, len(trials)))
    bar = tqdm(results, total=len(trials), unit="point", file=sys.stderr, disable=not progress)
    return [point for points in bar for point in points]


def _run_all(link: str, trials: Sequence[Trial], jobs: int) -> Iterator[list[Result]]:
    if jobs == 1:
        yield from (_run_trial(link, trial) for trial in trials)
        return
    # Spawned, because GNU Radio's threads do not survive a fork. Ctrl-C ends a worker silently.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        yield from pool.map(_run_trial, [link] * len(trials), trials)
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _run_trial(link: str, trial: Trial) -> list[Result]:
    results = all_links()[link].simulate(trial)
    where = {"snr_db": trial.snr_db, "doppler_hz": trial.doppler_hz}
    return [
        {"receiver": name, **where}
        | {key: value for key, value in results[name].items() if key not in _SINK_ONLY}
        for name in trial.receivers
    ]
