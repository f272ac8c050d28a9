"""The command-line options that `sim lte` and `tx lte` share."""

from ...catalog.records import Option
from ..cell import PORT_COUNTS
from ..numerology import BANDWIDTHS, BITS_PER_SYMBOL, PREFIXES

MODULATION = Option("modulation", "qpsk", "of the payload", tuple(BITS_PER_SYMBOL))
CELL_OPTIONS = (
    Option("n_prb", 25, "bandwidth in resource blocks", BANDWIDTHS),
    Option("cell_id", 1, "physical cell id, 0 to 503"),
    Option("ports", 1, "transmit antenna ports", PORT_COUNTS),
    MODULATION,
    Option("cyclic_prefix", "normal", "length of the cyclic prefix", tuple(PREFIXES)),
)
