import re

import pytest
from support import drive_qt_example, run_example


def number_after(word, text):
    return float(re.search(word + r" (?:< )?([\d.e+-]+\d)", text)[1])


@pytest.mark.parametrize(("name", "limit"), [("tmp_link", 0.015), ("fmp_link", 0.003)])
def test_the_links_decode_and_learn_the_doppler_shift(tmp_path, name, limit):
    printed = run_example(name, tmp_path)
    assert number_after("BER", printed) < limit
    assert number_after("learnt", printed) == pytest.approx(10e3, rel=0.05)


def test_the_stages_of_lcp_work_as_separate_blocks(tmp_path):
    assert (
        number_after("BER", run_example("tmp_lcp_stages", tmp_path, "--doppler-hz", "5k")) < 0.012
    )


def test_the_window_draws_the_taps_and_follows_its_sliders(tmp_path):
    script = """
top.set_doppler_hz(150)
wait_until(lambda: top.receiver.status.get("frames", 0) > 1200)
result = top.receiver.status | top.errors.result() | {"drawn": top.picture.nitems_read(0)}
"""
    result = drive_qt_example("tmp_link_qt", tmp_path, script)
    assert result["ber"] < 0.01 and result["drawn"] > 160 * 8
    assert result["doppler_hz"] == pytest.approx(150, rel=0.25)
