"""Picks one figure of a status for GNU Radio's own widgets."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from .listener import Listener

VALUE_PORT = "value"
_REPEATS = 16  # Number Sink waits for as many floats as fill the widest SIMD register
_MOST_WAITING = 1024 * _REPEATS  # for a stream that nothing reads
_PATIENCE = 20  # reports without the key, since a receiver's first ones may lack it
_LARGEST_INT = 2**31 - 1  # that Qt's widgets take


class status_value(Listener):
    """Takes a receiver's reports on the port "status", and gives the number under `key`:

    - on the port "value" as a pair (key, number), for Message Edit Box, Digital Number Control,
      Level Gauge, LED Indicator and Message Pair to Var;
    - on an optional stream, 16 equal floats for each report, for Number Sink and Time Sink;
    - from `value()`, for Function Probe.

    A report gives nothing if it lacks the key, or has NaN or Inf there. True is 1 and False is 0.

    scale: multiplies the number; 1e6 turns seconds into microseconds.
    integer: rounds it, and sends it as an integer, as LED Indicator and Level Gauge need.
    """

    def __init__(self, key: str = "snr_db", *, scale: float = 1.0, integer: bool = False) -> None:
        if not (isinstance(key, str) and key):
            raise ValueError(f"key must be a key of the status, such as 'snr_db', not {key!r}")
        self._key = pmt.intern(key)
        self._scale = checks.number("scale", scale, -1e30, 1e30)
        self._integer = checks.flag("integer", integer)
        super().__init__("status_value", gr.gateway.py_io_signature(0, 1, [np.float32]))
        self._value_port = pmt.intern(VALUE_PORT)
        self.message_port_register_out(self._value_port)
        self._value, self._misses = math.nan, 0
        self._waiting: deque[float] = deque(maxlen=_MOST_WAITING)

    def value(self) -> float:
        """The latest; NaN until there is one."""
        return self._value

    def _hear(self, report: Any) -> None:
        found = pmt.dict_ref(report, self._key, pmt.PMT_NIL)
        if pmt.is_null(found):
            self._misses += 1
            if self._misses == _PATIENCE and math.isnan(self._value):
                keys = ", ".join(sorted(pmt.to_python(report)))
                self._warn_once(f"the reports have no key {self._key}; they have {keys}")
        elif pmt.is_bool(found) or pmt.is_integer(found) or pmt.is_real(found):
            self._give(self._scale * pmt.to_python(found))
        else:
            self._warn_once(f"{self._key} is not a single number")

    def _give(self, number: float) -> None:
        if not math.isfinite(number):
            return
        self._value = (
            round(min(max(number, -_LARGEST_INT), _LARGEST_INT)) if self._integer else number
        )
        self._waiting.extend([self._value] * _REPEATS)
        self.message_port_pub(self._value_port, pmt.cons(self._key, pmt.to_pmt(self._value)))

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        count = min(len(self._waiting), len(outputs[0]))
        outputs[0][:count] = [self._waiting.popleft() for _ in range(count)]
        return count
