"""The unit of work: one run of one case. Its numbers depend on nothing else."""

import functools
import gc
import hashlib
import importlib
import itertools
import json
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import ThreadpoolController

from ..blocks.threads import default_threads
from ..catalog.records import Link, Result
from ..catalog.table import all_links
from ..channel.conditions import USUAL_CONDITIONS
from .plain import plain

MAX_CASES = 10_000
# The sink's remarks on alignment say nothing here: a simulation is aligned by construction.
_SINK_ONLY = ("aligned", "slips", "text", "inverted_bits", "upper_bits_set")


@dataclass(frozen=True)
class Case:
    """One point of a sweep. `source` is a link's name, or "module:function"."""

    source: str
    receivers: tuple[str, ...]
    settings: Mapping[str, Any]

    @functools.cached_property
    def key(self) -> str:
        same = _without_ints(plain(self.settings))
        return json.dumps([self.source, self.receivers, same], sort_keys=True)


def _without_ints(value: Any) -> Any:
    """10 and 10.0 are the same setting."""
    if isinstance(value, dict):
        return {name: _without_ints(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_without_ints(item) for item in value]
    return float(value) if type(value) is int else value


@dataclass(frozen=True)
class Task:
    case: Case
    run: int
    seed: int
    threads: int = field(default=1, compare=False)  # that a block may use; the numbers are the same


@dataclass(frozen=True)
class Outcome:
    results: dict[str, Result]  # by receiver
    cpu_s: float


def combinations(axes: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """The last axis changes fastest."""
    values = [list(axis) for axis in axes.values()]
    if (count := math.prod(map(len, values))) > MAX_CASES:
        raise ValueError(f"a sweep may have {MAX_CASES} points, not {count}")
    return [dict(zip(axes, chosen, strict=True)) for chosen in itertools.product(*values)]


def link_case(link: Link, receivers: Sequence[str], settings: Mapping[str, Any]) -> Case:
    """With the link's defaults for the settings that are not given."""
    defaults = {
        "profile": link.profile,
        **{option.name: option.default for option in link.options},
        **USUAL_CONDITIONS,
        "duration_s": link.duration_s,
        "doppler_hz": link.doppler_hz,
        "snr_db": link.snr_db[-1],
    }
    for name in settings.keys() - defaults.keys():
        raise ValueError(f"{link.name} has no setting {name!r}; it has {', '.join(defaults)}")
    trial = link.trial(receivers or link.default_receivers, 0)
    return Case(link.name, trial.receivers, defaults | dict(settings))


def run_seed(seed: int, run: int) -> int:
    """Run 0 has the sweep's own seed. The others are hashed, so that seeds 1 and 2 share no run."""
    digest = hashlib.sha256(f"{seed} {run}".encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1 if run else seed


def perform(task: Task) -> Outcome:
    case, start = task.case, time.process_time()
    try:
        # With more than one thread, BLAS would round by the number of cores.
        with _thread_pools().limit(limits=1), default_threads(task.threads):
            results = _measure(case, task.seed)
    except MemoryError:
        raise OSError(
            "out of memory, or of the shared memory segments that GNU Radio's buffers need: "
            "use fewer jobs, or raise kernel.shmmni"
        ) from None
    gc.collect()  # blocks in a cycle hold buffers that are far larger than Python knows
    kept = {
        name: {key: value for key, value in results[name].items() if key not in _SINK_ONLY}
        for name in case.receivers or results
    }
    return Outcome(plain(kept), time.process_time() - start)


def _measure(case: Case, seed: int) -> dict[str, Result]:
    module, _, function = case.source.rpartition(":")
    if module:
        return getattr(importlib.import_module(module), function)(seed, **case.settings)
    link = all_links()[case.source]
    return link.simulate(link.trial(case.receivers, seed=seed, **case.settings))


@functools.cache
def _thread_pools() -> Any:
    return ThreadpoolController()
