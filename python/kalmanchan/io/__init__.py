"""IQ files (raw, WAV and SigMF), radios, and a file as a link's payload."""

from ..signatures import tidy_signatures as _tidy_signatures
from .formats import FORMATS
from .payload_blocks import payload_file_sink, payload_file_source
from .radio_input import radio_source
from .radio_output import radio_sink
from .reading import IqFile, iq_file_source
from .writing import iq_file_sink

__all__ = [
    "FORMATS",
    "IqFile",
    "iq_file_sink",
    "iq_file_source",
    "payload_file_sink",
    "payload_file_source",
    "radio_sink",
    "radio_source",
]

_tidy_signatures(__name__)
