import pytest


@pytest.fixture(scope="session")
def _begun(_initialised, tmp_path_factory):
    with _initialised.copy(tmp_path_factory.mktemp("begun")) as installation:
        installation.env["BILLING_BATCH_SIZE"] = "2"
        installation.python("from tests.faults.story import begin; begin()")
        yield installation


@pytest.fixture
def book(_begun, tmp_path):
    """An installation as `story.begin` leaves it."""
    with _begun.copy(tmp_path / "data") as copy:
        copy.env["BILLING_BATCH_SIZE"] = "2"
        yield copy
