import gc

import pytest
from hypothesis import settings

from tests.support.mosquitto import Mosquitto

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Otherwise each full collection of garbage would look at every module and test again."""
    gc.freeze()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as running:
        yield running
