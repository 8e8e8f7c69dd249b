import pytest

from tests.service import OTHER_SERVER, Deployment


@pytest.fixture
def deployment():
    """For a test that needs its own settings, or kills things."""
    with Deployment() as parts:
        yield parts


@pytest.fixture(scope="session")
def service():
    """A client of one `sliceplan serve` that all tests share. Use a network name of your own."""
    with Deployment() as parts:
        if OTHER_SERVER:
            parts.start_store()
        yield parts.serve(**{"redis_url": parts.embedded.url} if OTHER_SERVER else {})
