import pytest

from dispatcher.files.notices import collected_notices


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8", name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def notices():
    with collected_notices() as collected:
        yield collected
