import re

import pytest
from support import run_example


def test_two_antennas_follow_the_train_past_a_mast(tmp_path):
    printed = run_example("lte_train", tmp_path)
    ber = float(re.search(r"BER (\S+)", printed).group(1))
    offset_hz, relocks = re.search(r"carrier offset (\S+) Hz, relocks (\d+)", printed).groups()
    # QPSK at twice 6 dB, with no fading, has a BER of 0.0024.
    assert 0.0022 < ber < 0.0036 and relocks == "0"
    assert float(offset_hz) == pytest.approx(-750, abs=60)
