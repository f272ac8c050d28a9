"""Links whose channel changes within one frame, after Kannu 2004: tmp is single-carrier and fmp is
OFDM. Every block takes a frame, from `tmp_frame` or `fmp_frame`, and serves both.

Between blocks, one item is one sample, or the channel's taps at one sample.
"""

from ..signatures import tidy_signatures as _tidy_signatures
from .aligned_receiver import aligned_receiver
from .design import best_cluster_size, cluster_mse_db, fmp_frame, nmse_db
from .frames import tmp_frame
from .learning.learner import em_learner, given_statistics
from .learning.model import BasisModel
from .learning.records import DoublyModel, WindowFilter, WindowStatistics
from .parts import detector, iterative_receiver, predictor, subframe_smoother
from .receiver import receiver, synchronizer
from .sizing import best_frame_sizes
from .transmitter import radio_transmitter, transmitter

__all__ = [
    "BasisModel",
    "DoublyModel",
    "WindowFilter",
    "WindowStatistics",
    "aligned_receiver",
    "best_cluster_size",
    "best_frame_sizes",
    "cluster_mse_db",
    "detector",
    "em_learner",
    "fmp_frame",
    "given_statistics",
    "iterative_receiver",
    "nmse_db",
    "predictor",
    "radio_transmitter",
    "receiver",
    "subframe_smoother",
    "synchronizer",
    "tmp_frame",
    "transmitter",
]

_tidy_signatures(__name__)
