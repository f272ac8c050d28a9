"""The block that learns the tracker's model and sends it ahead, in step with the symbols."""

from typing import Any

from ... import _native
from ...blocks.learners import NativeBatchBlock
from ...blocks.messages import to_pmt
from ...blocks.reports import Reporter
from ...blocks.status import Spectrum, Status, with_lines
from ..meter import READING_SUBFRAMES, PowerListener
from ..numerology import stream_width
from ..pilot_power import PilotSums
from ..stream import tagged_cell
from .learner import CausalLearner, ModelLearner


class _Learning:
    """What the C++ block calls. It must not refer to the block, or neither would be freed."""

    def __init__(self, look_ahead: bool) -> None:
        self._make = ModelLearner if look_ahead else CausalLearner
        self.status = Status()
        self.spectra: dict[str, Spectrum] = {}

    def start(self, tag_value: Any) -> _native.lte.ModelCheck:
        self._learner = self._make(tagged_cell(tag_value)[0])
        return self._learner.check

    def fit(self) -> tuple[Any, Any] | None:
        if not (model := self._learner.fit()):
            return None
        self.status = Status.of(self._learner.findings())
        self.spectra = with_lines(self._learner.spectra())
        return to_pmt(model), to_pmt(self.status | self.spectra)


class adaptation(Reporter, NativeBatchBlock, _native.lte.adaptation):
    """Passes symbols through and tags them with the model for `kalman_tracker`. It is told nothing
    about the channel. The port "status" gives tracking, snr_db, doppler_hz, doppler_offset_hz
    and delay_spread_s.

    With look_ahead, ten subframes wait for the eleventh, and their model has seen all eleven. Where
    the channel changes abruptly, a new model starts at once. Without look_ahead, each subframe
    leaves at once, with a model of it and the past.
    """

    def __init__(self, n_prb: int, look_ahead: bool = True) -> None:
        learning = _Learning(look_ahead)
        _native.lte.adaptation.__init__(self, stream_width(n_prb) // 12, bool(look_ahead), learning)
        self._learning, self.subframes = learning, self._batch + 1 if look_ahead else 1

    @property
    def status(self) -> dict[str, Any]:
        return self._learning.status

    def _spectrum(self, key: str) -> Spectrum | None:
        return self._learning.spectra.get(key)

    def _listen(self, listener: PowerListener) -> None:
        learning = self._learning

        def tell(sums: PilotSums, count: int, time_s: float) -> None:
            listener(sums, count, time_s, learning.status)

        self._tell(tell, READING_SUBFRAMES)
