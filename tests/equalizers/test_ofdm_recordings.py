"""802.11a packets from a real transmitter, over a cable."""

import pytest
from outside_ofdm import error_vectors_db
from single_carrier_support import needs_signals


@needs_signals
@pytest.mark.parametrize(("mbit", "order"), [(24, 16), (48, 64)])
def test_they_are_as_good_as_with_the_long_training_and_the_pilots_phase(mbit, order):
    packets, plain_db, *ours_db = error_vectors_db(mbit, order)
    assert packets >= 6 and max(ours_db) < plain_db < -28
