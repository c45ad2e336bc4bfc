import pytest

from tests.protocols.vda5050.hall import Hall


@pytest.fixture(params=["2.1.0", "3.0.0"])
def version(request):
    return request.param


@pytest.fixture
def hall(version):
    return Hall(version)
