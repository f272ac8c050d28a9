import pytest
from io_support import NARROW, build_test_radio, tx


@pytest.fixture(scope="session")
def cell(tmp_path_factory):
    """Ten frames of LTE at 1.92 MS/s, as cf32."""
    return tx("lte", tmp_path_factory.mktemp("cell") / "cell.cf32", *NARROW, "--duration", 0.101)


@pytest.fixture(scope="session")
def radio_environment(tmp_path_factory):
    return build_test_radio(tmp_path_factory.mktemp("soapy"))
