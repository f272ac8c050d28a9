"""What receivers say of their channel, under the same names in every link."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from gnuradio import gr

from .flowgraph import pass_messages
from .messages import from_dictionary
from .python_block import STATUS_PORT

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
        """The last status message."""
        return from_dictionary(self._status())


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

    @property
    def status(self) -> dict[str, Any]:
        """The latest of all that it reports."""
        status = {key: value for inner in self._reporters for key, value in inner.status.items()}
        # A tracker is given no samples while the lock is lost, so its last word is out of date.
        return status if status.get("locked", True) else status | {"tracking": False}
