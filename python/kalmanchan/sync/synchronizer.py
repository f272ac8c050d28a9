"""The receive half: from any samples to whole periods of symbols."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import _native, checks
from ..blocks.messages import from_dictionary
from ..blocks.status import Status
from ..catalog.records import Option
from .framing import Framing

# A little more than the 1 % of the sample rate that is promised.
_USUAL_REACH = 0.012
_MAX_REACH = 0.5  # of the symbol rate
_MAX_SAMPLES_PER_SYMBOL = 256

MAX_CFO = Option(
    "max_cfo",
    None,
    "largest carrier offset to search, in hertz (default: 1.2 %% of the rate)",
    parse=float,
)


class SynchronizerBlock(_native.frame_synchronizer):
    """Runs a C++ follower. The port "status" gives its state at each change, and ten times a second
    while it is locked."""

    def result(self) -> dict[str, Any]:
        """The latest state."""
        return from_dictionary(super().result())

    @property
    def status(self) -> dict[str, Any]:
        return Status(self.result())


class Synchronizer(SynchronizerBlock):
    """Input: samples at any level, with any start, a DC offset, a carrier offset and a clock
    error. Output: matched-filtered symbols at about unit power, in whole periods; only the
    stream's last may be cut. A period with lost samples is left out.

    max_cfo_hz: the largest carrier offset to search; by default 1.2 % of `samp_rate`.
    search: makes a link's own C++ search from the format, for when the reference is one of many.

    The port "status" gives locked and relocks, and once it has locked, cfo_hz and clock_ppm. The
    first item of each unbroken run has the same in a tag "sync".
    """

    def __init__(
        self,
        samp_rate: float,
        framing: Framing,
        max_cfo_hz: float | None = None,
        search: Callable[[Any], Any] | None = None,
    ) -> None:
        rate, self._framing = framing.symbol_rate, framing
        checks.number(
            "the sample rate", samp_rate, framing.bandwidth_hz, _MAX_SAMPLES_PER_SYMBOL * rate
        )
        if max_cfo_hz is None:
            max_cfo_hz = min(_USUAL_REACH * samp_rate, _MAX_REACH * rate)
        checks.number("max_cfo_hz", max_cfo_hz, 0, _MAX_REACH * rate)
        search = search or partial(_native.correlation_search, framing.reference)
        frame_format = framing.native(samp_rate, max_cfo_hz)
        super().__init__(_native.frame_follower(frame_format, search(frame_format)))
