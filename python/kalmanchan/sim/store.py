"""Keeps every run as it comes in, so that a sweep can be resumed.

The file is always whole JSON, because it is replaced, never changed. Rewriting a long one after
each run would be slow, so runs go first to a journal beside it, which is gone after a clean end.
"""

import contextlib
import fcntl
import json
import logging
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from .. import __version__
from ..catalog.table import all_links
from .plain import FORMAT_VERSION, plain
from .task import Case, Outcome, Task

_FIRST_RELEASE = "0.1.0"
_WRITING_SHARE = 0.01  # of the time
# The runs of a figure name their function, which 0.1.0 kept in another module.
_FIGURES_OF_0_1_0 = re.compile(r"^(gnuradio\.kalmanchan\.\w+)\.(figures:)")


def _is_this_or_earlier(version: str) -> bool:
    first, given, this = ([*map(int, v.split("."))] for v in (_FIRST_RELEASE, version, __version__))
    return first <= given <= this


class Store:
    """This one keeps nothing."""

    def find(self, task: Task) -> Outcome | None:
        return None

    def add(self, task: Task, outcome: Outcome) -> None:
        pass


class _FileStore(Store):
    def __init__(self, path: Path, journal: IO[bytes], summary: Callable[[], dict]) -> None:
        self._path, self._journal, self._summary = path, journal, summary
        self._runs: dict[tuple[str, int], dict[str, Any]] = {}
        self._write_at = 0.0

    def load(self, cases: Sequence[Case]) -> None:
        if not self._path.exists() or not self._path.stat().st_size:
            self._journal.truncate(0)
            return
        try:
            saved = json.loads(self._path.read_bytes())
            version, format_version = saved["version"], saved["format_version"]
            readable = format_version == FORMAT_VERSION and _is_this_or_earlier(version)
            for record in saved["runs"] if readable else ():
                self._keep(record, version)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise ValueError(f"{self._path} is not a saved sweep; choose another name") from None
        if not readable:
            raise ValueError(
                f"{self._path} is from kalmanchan {version} (format {format_version}), which "
                f"{__version__} does not know; choose another name"
            )
        same_seed = saved.get("seed") == self._summary()["seed"]
        if not same_seed or {case.key for case in cases}.isdisjoint(key for key, _ in self._runs):
            raise ValueError(
                f"{self._path} holds a sweep with other settings, receivers or seed; "
                "choose another name"
            )
        self._journal.seek(0)
        for line in self._journal.read().splitlines():
            with contextlib.suppress(ValueError, KeyError, TypeError):  # cut short by a kill
                self._keep(json.loads(line), version)
        if earlier := {run["version"] for run in self._runs.values()} - {__version__}:
            logging.getLogger("kalmanchan").warning(
                "kalmanchan: %s has runs of %s, which are kept; new runs may differ from them",
                self._path,
                ", ".join(sorted(earlier)),
            )

    def find(self, task: Task) -> Outcome | None:
        record = self._runs.get((task.case.key, task.run))
        return Outcome(record["results"], record["cpu_s"]) if record else None

    def add(self, task: Task, outcome: Outcome) -> None:
        case = task.case
        record = {"source": case.source, "receivers": case.receivers, "settings": case.settings}
        record = plain(record | {"run": task.run, "seed": task.seed} | vars(outcome))
        self._keep(record, __version__)
        self._journal.write(b"\n" + json.dumps(record).encode())
        os.fsync(self._journal.fileno())
        if time.monotonic() >= self._write_at:
            self.write()

    def write(self) -> None:
        if not self._runs:
            return
        start = time.monotonic()
        whole = {"format_version": FORMAT_VERSION, **plain(self._summary())}
        draft = self._path.with_name(self._path.name + ".draft")
        try:
            with draft.open("w") as file:
                file.write(json.dumps(whole | {"runs": list(self._runs.values())}))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)
        self._journal.truncate(0)
        self._write_at = start + (time.monotonic() - start) / _WRITING_SHARE

    def _keep(self, record: dict[str, Any], version: str) -> None:
        record.setdefault("version", version)
        record["source"] = _FIGURES_OF_0_1_0.sub(r"\1.command.\2", record["source"])
        # An option that a link has gained since was at its default.
        link = all_links().get(record["source"])
        defaults = {option.name: option.default for option in link.options} if link else {}
        case = Case(record["source"], tuple(record["receivers"]), defaults | record["settings"])
        Outcome(dict(record["results"]), float(record["cpu_s"]))  # raises if it is damaged
        self._runs[case.key, record["run"]] = record


@contextlib.contextmanager
def open_store(
    path: str | os.PathLike[str] | None, cases: Sequence[Case], summary: Callable[[], dict]
) -> Iterator[Store]:
    """`summary` gives what the file holds besides the runs, "version" and "seed" included."""
    if path is None:
        yield Store()
        return
    check_writable(path)
    file = Path(os.path.realpath(path) if os.path.islink(path) else path)
    if file.exists() and not file.is_file():
        raise ValueError(f"cannot save a sweep in {path}, which is not a plain file")
    journal_path = file.with_name(file.name + ".journal")
    with journal_path.open("a+b", buffering=0) as journal:
        try:
            fcntl.lockf(journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(f"another sweep is writing to {path}") from None
        store = _FileStore(file, journal, summary)
        try:
            store.load(cases)
            try:
                yield store
            finally:
                store.write()
        finally:
            if not os.fstat(journal.fileno()).st_size:
                journal_path.unlink(missing_ok=True)


def check_writable(path: str | os.PathLike[str]) -> None:
    """Before the work, so that none is lost to a typing error."""
    folder = os.path.dirname(path) or "."
    target = path if os.path.exists(path) else folder
    usable = os.fspath(path) and os.path.isdir(folder) and not os.path.isdir(path)
    if not usable or not os.access(target, os.W_OK):
        raise ValueError(f"cannot write to {os.fspath(path)!r}")
