import pytest

from tests.support.browser import chromium


@pytest.fixture(scope="package")
def browser():
    """Playwright occupies the thread's event loop, so it must end before other tests begin."""
    with chromium() as launched:
        yield launched
