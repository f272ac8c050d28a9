"""Radios, through gr-uhd for a device that starts with "uhd", and otherwise through gr-soapy."""

import contextlib
import importlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import checks
from ..blocks import flowgraph
from .streams import POLL_S, IqStream
from .tap import STALL_S, Tap

# A search for the signal may take longer than the signal lasts; this much waits meanwhile.
_BACKLOG_S, _MAX_BACKLOG_SAMPLES = 4.0, 1 << 25
_BUFFER_SAMPLES = 1 << 19
_SOAPY_MARK = re.compile(rb"(?<![a-z])s[OU]")


@dataclass(frozen=True)
class Tuning:
    device: str
    samp_rate: float
    freq_hz: float
    gain_db: float | None  # None, for receiving only: automatic if the radio can, else as it is
    antenna: str | None = None


class Radio:
    """An open radio: its `block`, the `samp_rate` that it chose, and its `freq_hz`."""

    def __init__(self, tuning: Tuning, transmits: bool) -> None:
        self.name = f"the radio {tuning.device}"
        if transmits and tuning.gain_db is None:
            raise ValueError("transmitting needs a gain")
        checks.number("--freq", tuning.freq_hz, 1, 1e12)
        first, _, rest = (part.strip() for part in tuning.device.partition(","))
        self.is_uhd = first == "uhd"
        arguments = tuning.device if "=" in first else f"driver={first},{rest}"
        # Without a driver, SoapySDR would open whichever radio it finds first.
        if not re.search(r"(^|,)\s*driver\s*=\s*\w", arguments):
            raise ValueError("--device must name a driver, as in rtlsdr, driver=hackrf or uhd")
        try:
            if self.is_uhd:
                self.block, self.samp_rate = _open_uhd(rest, tuning, transmits)
            else:
                self.block, self.samp_rate = _open_soapy(arguments, tuning, transmits)
        except (RuntimeError, ValueError, LookupError, ImportError) as error:
            reason = " ".join(str(error).split())
            if "no match" in reason:
                reason = "not found; is it plugged in, and its soapysdr-module package installed?"
            raise ValueError(f"cannot use {self.name}: {reason}") from None
        self.freq_hz = tuning.freq_hz

    def tune(self, freq_hz: float) -> None:
        try:
            (_tune_uhd if self.is_uhd else _tune_soapy)(self.block, freq_hz)
        except (RuntimeError, ValueError) as error:
            raise ValueError(f"cannot tune {self.name}: {' '.join(str(error).split())}") from None
        self.freq_hz = freq_hz


def _check_range(name: str, value: float, ranges: Sequence[tuple[float, float]]) -> None:
    """Drivers take a value out of range for the nearest, or ignore it, with at most a warning."""
    if ranges and not any(low <= value <= high for low, high in ranges):
        allowed = " or ".join(f"from {low:.10g} to {high:.10g}" for low, high in ranges)
        raise ValueError(f"{name} must be {allowed}, not {value:.10g}")


def _tune_soapy(block: Any, freq_hz: float) -> None:
    bands = [(band.minimum(), band.maximum()) for band in block.get_frequency_range(0)]
    _check_range("--freq", freq_hz, bands)
    block.set_frequency(0, freq_hz)


def _tune_uhd(block: Any, freq_hz: float) -> None:
    band = block.get_freq_range(0)
    _check_range("--freq", freq_hz, [(band.start(), band.stop())])
    block.set_center_freq(freq_hz, 0)


def _open_soapy(arguments: str, tuning: Tuning, transmits: bool) -> tuple[Any, float]:
    soapy = importlib.import_module("gnuradio.soapy")
    block = (soapy.sink if transmits else soapy.source)(arguments, "fc32", 1, "", "", [""], [""])
    block.set_sample_rate(0, tuning.samp_rate)
    if tuning.antenna:
        block.set_antenna(0, checks.one_of("--antenna", tuning.antenna, block.list_antennas(0)))
    _tune_soapy(block, tuning.freq_hz)
    if block.has_gain_mode(0):
        block.set_gain_mode(0, tuning.gain_db is None)
    if tuning.gain_db is not None:
        gains = block.get_gain_range(0)
        _check_range("--gain", tuning.gain_db, [(gains.minimum(), gains.maximum())])
        block.set_gain(0, tuning.gain_db)
    return block, block.get_sample_rate(0)


def _open_uhd(arguments: str, tuning: Tuning, transmits: bool) -> tuple[Any, float]:
    uhd = importlib.import_module("gnuradio.uhd")
    make = uhd.usrp_sink if transmits else uhd.usrp_source
    block = make(arguments, uhd.stream_args(cpu_format="fc32", channels=[0]))
    block.set_samp_rate(tuning.samp_rate)
    if tuning.antenna:
        block.set_antenna(checks.one_of("--antenna", tuning.antenna, block.get_antennas(0)), 0)
    _tune_uhd(block, tuning.freq_hz)
    if tuning.gain_db is None:
        block.set_normalized_gain(0.5, 0)
    else:
        gains = block.get_gain_range(0)
        _check_range("--gain", tuning.gain_db, [(gains.start(), gains.stop())])
        block.set_gain(tuning.gain_db, 0)
    return block, block.get_samp_rate()


@contextlib.contextmanager
def _soapy_marks(count: Callable[[int], None]) -> Iterator[None]:
    """gr-soapy's only sign of an overflow or underflow is "sO" or "sU" on descriptor 2. This takes
    them out and counts them, and passes on the rest."""
    reader, writer = os.pipe()

    def sift(stderr: int) -> None:
        while data := os.read(reader, 1 << 16):
            rest, marks = _SOAPY_MARK.subn(b"", data)
            with contextlib.suppress(OSError):
                os.write(stderr, rest)
                count(marks)

    sys.stderr.flush()
    with (
        os.fdopen(os.dup(2), "w", buffering=1, errors="backslashreplace") as stderr,
        contextlib.redirect_stderr(stderr),
    ):
        sifter = threading.Thread(target=sift, args=[stderr.fileno()], daemon=True)
        sifter.start()
        os.dup2(writer, 2)
        os.close(writer)
        try:
            yield
        finally:
            os.dup2(stderr.fileno(), 2)
            sifter.join(2)
            os.close(reader)


class _Faults:
    """Counts faults of one kind, and says so at the first."""

    def __init__(self, message: str, notify: Callable[[str], None]) -> None:
        self.count, self._message, self._notify = 0, message, notify

    def add(self, count: int) -> None:
        first, self.count = count and not self.count, self.count + count
        if first:
            self._notify(self._message)


class RadioInput(IqStream):
    def __init__(self, radio: Radio, timeout_s: float, notify: Callable[[str], None]) -> None:
        super().__init__(radio.name, timeout_s=timeout_s)
        self.samp_rate, self.freq_hz, self._is_uhd = radio.samp_rate, radio.freq_hz, radio.is_uhd
        self._overflows = _Faults(f"overflow: {radio.name} lost samples", notify)
        self._stalls = _Faults(f"{radio.name} has stalled", notify)
        radio.block.set_min_output_buffer(_BUFFER_SAMPLES)
        # After a read that times out, the scheduler would rest for 250 ms and cause an overflow.
        radio.block.set_blkd_input_timer_value(5)
        room = min(int(_BACKLOG_S * radio.samp_rate), _MAX_BACKLOG_SAMPLES)
        with contextlib.ExitStack() as opening:
            if not radio.is_uhd:
                opening.enter_context(_soapy_marks(self._overflows.add))
            self._tap = Tap([radio.block], room, "rx_time" if radio.is_uhd else "")
            opening.callback(self._tap.close)
            self._open = opening.pop_all()

    def _receive(self) -> memoryview | None:
        samples = self._tap.get(POLL_S)
        self._stalls.add(self._tap.stalls() - self._stalls.count)
        if self._is_uhd:
            # gr-uhd tags the time at the start and after each overflow.
            self._overflows.add(max(0, self._tap.tags - 1) - self._overflows.count)
        return None if samples is None else samples.view(np.uint8).data

    def close(self) -> None:
        self._open.close()

    def counts(self) -> dict[str, int]:
        return super().counts() | {"overflows": self._overflows.count, "stalls": self._stalls.count}

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        if count := self._stalls.count:
            remarks.append(f"{count} stall{'s' * (count > 1)} of over {STALL_S:g} s")
        if count := self._overflows.count:
            remarks.append(f"{count} overflow{'s' * (count > 1)}: a lower --rate may help")
        return remarks


def transmit(
    radio: Radio, chain: Sequence[Any], timeout_s: float, notify: Callable[[str], None]
) -> dict[str, int]:
    """Sends what the chain gives, until it ends or Ctrl-C. Returns the counts."""
    underflows = _Faults(f"underflow: {radio.name} ran out of samples", notify)
    top, events, ended = gr.top_block(), blocks.message_debug(), threading.Event()
    counts, stuck = {"samples": 0, "stalls": 0}, threading.Event()
    chain[-1].set_min_output_buffer(_BUFFER_SAMPLES)
    top.connect(*chain, radio.block)
    if radio.is_uhd:
        top.msg_connect(radio.block, "async_msgs", events, "store")

    events_read = 0

    def count_underflows() -> None:
        nonlocal events_read
        new = range(events_read, events_read := events.num_messages())
        underflows.add(sum("underflow" in pmt.write_string(events.get_message(i)) for i in new))

    def watch() -> None:
        since, stalled = time.monotonic(), False
        while not ended.wait(POLL_S) and not stuck.is_set():
            count_underflows()
            if (sent := _items_read(radio.block)) != counts["samples"]:
                counts["samples"], since, stalled = sent, time.monotonic(), False
            elif time.monotonic() - since > timeout_s:
                stuck.set()
                top.stop()
            elif time.monotonic() - since > STALL_S and sent and not stalled:
                counts["stalls"], stalled = counts["stalls"] + 1, True
                notify(f"{radio.name} has stalled")

    with contextlib.nullcontext() if radio.is_uhd else _soapy_marks(underflows.add):
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            with contextlib.suppress(KeyboardInterrupt):
                flowgraph.run(top)
        finally:
            ended.set()
            watcher.join()
    count_underflows()  # those since the watcher last looked
    if stuck.is_set():
        raise ValueError(f"{radio.name} took no samples for {timeout_s:g} s")
    return counts | {"samples": _items_read(radio.block), "underflows": underflows.count}


def _items_read(block: Any) -> int:
    try:
        return int(block.nitems_read(0))
    except RuntimeError:  # it has not started yet
        return 0
