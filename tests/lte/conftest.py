import pytest
from lte_support import capture_runner


@pytest.fixture
def heard(tmp_path):
    return capture_runner(tmp_path)
