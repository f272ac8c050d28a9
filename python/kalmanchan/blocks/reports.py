"""What receivers say of their channel, under the same names in every link."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import pmt
from gnuradio import gr

from .flowgraph import pass_messages
from .messages import from_dictionary
from .python_block import STATUS_PORT
from .status import SPECTRUM_KEYS, Spectrum, Status

CHANNEL_PORT = "channel"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Findings:
    """What a receiver has learnt of its channel. What it has not measured is None, and is left out
    of its `status`.

    tracking: a channel stands out of the noise and is followed.
    snr_db: as the link defines it.
    doppler_hz, doppler_offset_hz: of a Jakes spectrum as wide as the channel's, and its centre.
    delay_spread_s: RMS.
    """

    tracking: bool | None = None
    snr_db: float | None = None
    doppler_hz: float | None = None
    doppler_offset_hz: float | None = None
    delay_spread_s: float | None = None


class Reporter:
    """For what has a `status`: a dictionary of its findings and of its own figures."""

    def _spectrum(self, key: str) -> Spectrum | None:
        return self._spectra.get(key)  # type: ignore[attr-defined]

    @property
    def delay_profile(self) -> Spectrum | None:
        """The last that it has learnt, if any."""
        return self._spectrum("delay_profile")

    @property
    def doppler_spectrum(self) -> Spectrum | None:
        """The last that it has learnt, if any."""
        return self._spectrum("doppler_spectrum")

    @property
    def _latest(self) -> Mapping[str, Any]:
        return self.status  # type: ignore[attr-defined]

    @property
    def findings(self) -> Findings:
        status = self._latest
        return Findings(**{f.name: status.get(f.name) for f in dataclasses.fields(Findings)})

    def result(self) -> dict[str, Any]:
        """The latest of all that it reports."""
        return dict(self._latest)


class NativeReporter(Reporter):
    """For a C++ `reporter`."""

    _status: Any

    @property
    def status(self) -> dict[str, Any]:
        """The last status message, without its spectra."""
        return Status(from_dictionary(self._status(), without=SPECTRUM_KEYS))

    def _spectrum(self, key: str) -> Spectrum | None:
        lines = pmt.dict_ref(self._status(), pmt.intern(key), pmt.PMT_NIL)
        return None if pmt.is_null(lines) else Spectrum(**from_dictionary(lines))


class ReportingHierBlock(Reporter, gr.hier_block2):
    """A hierarchical block that reports what blocks inside it do."""

    def __init__(self, name: str, inputs: Any, outputs: Any) -> None:
        gr.hier_block2.__init__(self, name, inputs, outputs)
        self._reporters: list[Any] = []

    def _report_for(self, inner: Any, port: str | None = STATUS_PORT) -> None:
        """Takes in the status of `inner`, and passes its messages to `port`."""
        self._reporters.append(inner)
        if port:
            pass_messages(self, inner, STATUS_PORT, port)

    def _spectrum(self, key: str) -> Spectrum | None:
        found = (inner._spectrum(key) for inner in self._reporters if isinstance(inner, Reporter))
        return next(filter(None, found), None)

    @property
    def status(self) -> dict[str, Any]:
        """The latest of all that it reports."""
        status = Status(item for inner in self._reporters for item in inner.status.items())
        # A tracker is given no samples while the lock is lost, so its last word is out of date.
        return status if status.get("locked", True) else status | {"tracking": False}
