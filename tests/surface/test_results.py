"""Every receiver gives on one seed what it gave when it was released."""

import pytest
from surface_support import SCENES, changes, keys_of, released, simulated

CLOSE_DB = 0.1


@pytest.mark.parametrize("scene", SCENES)
def test_error_rates_and_channel_errors_are_close(scene):
    before, printed = released("sim")[scene], simulated(scene)
    assert changes(before["keys"], keys_of(printed)) == []
    points = {point["receiver"]: point for point in printed["points"]}
    for receiver, was in before["points"].items():
        now = points[receiver]
        assert now["bits"] == was["bits"], receiver
        assert was["ber_low"] <= now["ber"] <= was["ber_high"], receiver
        assert now["nmse_db"] == pytest.approx(was["nmse_db"], abs=CLOSE_DB), receiver
