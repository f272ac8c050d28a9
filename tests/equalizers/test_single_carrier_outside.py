"""The single-carrier blocks on a transmitter, a recording and channels that are not ours."""

import numpy as np
import pytest
from outside_single_carrier import (
    PACKET_TX,
    shortwave_ber,
    stanag_receptions,
    stock_packets_delivered,
)
from single_carrier_support import needs_signals
from support import db


@pytest.mark.skipif(not PACKET_TX.exists(), reason="GNU Radio's examples are not installed")
@pytest.mark.parametrize("order", [2, 4])
def test_the_stock_packet_transmitter_through_the_stock_fading(order, tmp_path):
    assert stock_packets_delivered(tmp_path, order) >= 90


@needs_signals
@pytest.mark.filterwarnings("ignore:Chunk")
def test_a_stanag_4285_recording_with_its_own_offset():
    for got, turned in stanag_receptions():
        assert len(got.frame_starts) > 90 and set(np.diff(got.frame_starts)) == {256}
        assert abs(np.angle(turned)).max() < np.pi / 8 and db(np.mean(abs(turned - 1) ** 2)) < -28
        assert 2400 * np.median(got.offsets) == pytest.approx(5.2, abs=0.2)


@needs_signals
@pytest.mark.parametrize(("name", "most"), [("flevo", 5e-4), ("qosam", 3.2e-3), ("rnw", 5.6e-3)])
def test_measured_shortwave_channels(name, most):
    assert shortwave_ber(name) < most
