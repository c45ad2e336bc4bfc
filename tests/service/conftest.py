import pytest

from tests.support.daemon import Client, Daemon, ThreadDaemon
from tests.support.street import street_file


@pytest.fixture
def layout(tmp_path):
    return street_file(tmp_path)


@pytest.fixture
def daemon(tmp_path, broker, layout):
    with Daemon(tmp_path, broker.url, layout) as running:
        yield running


@pytest.fixture
def daemon_at(tmp_path, layout, logbook):
    """Makes a daemon for a broker's address, on a thread."""

    def make(url, folder="site", layout=layout, **settings):
        return ThreadDaemon(logbook, tmp_path / folder, url, layout, **settings)

    return make


@pytest.fixture
def client(broker):
    with Client(broker.port, client_id="host") as connected:
        yield connected
