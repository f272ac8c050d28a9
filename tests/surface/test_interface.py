"""The released interface may grow. Nothing in it may go or change."""

import pytest
import surface_support as surface
from support import kalmanchan_json
from surface_support import changes, keys_of, released


def test_python_names_and_arguments():
    assert changes(released("python"), surface.python_names()) == []


def test_the_attributes_of_blocks(tmp_path):
    assert changes(released("attributes"), surface.attributes(tmp_path)) == []


def test_grc_ids_parameters_and_ports():
    assert changes(released("grc"), surface.grc_blocks()) == []


def test_commands_and_flags():
    assert changes(released("flags"), surface.flags()) == []


@pytest.mark.parametrize("name", surface.REPORTERS)
def test_the_keys_of_tags_messages_and_status(name, tmp_path):
    assert changes(released("reports")[name], surface.reports(name, tmp_path)) == []


def test_the_keys_of_bench():
    assert changes(released("bench"), keys_of(kalmanchan_json("bench", "channel"))) == []


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda rate, lag=1, *, seed=0, more=None: 0, False),
        (lambda rate, lag=1, more=None, *, seed=0: 0, False),
        (lambda rate, more=None, lag=1, *, seed=0: 0, True),
        (lambda rate, lag=2, *, seed=0: 0, True),
        (lambda samp_rate, lag=1, *, seed=0: 0, True),
        (lambda rate, lag=1, *, seed=0, more: 0, True),
        (lambda rate, lag=1: 0, True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(changed, breaks):
    before = surface.arguments_of(lambda rate, lag=1, *, seed=0: 0)
    assert bool(changes(before, surface.arguments_of(changed))) == breaks
