import gc
import os
import shutil
import sys
import threading
from pathlib import Path

import pytest
from django.utils import translation
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from tests import clock, migrated
from tests.installation import Broker, Installation, scratch_database
from tests.stack import on_roomy_stack
from tools.upkeep.installation import initialise

clock.set_clock()

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
hypothesis_settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The longest first.
LONG_FILES = """
    web/office/test_slips.py
    web/office/test_every_page.py scenarios/twins/test_twins.py web/portal/test_routes.py
    scenarios/test_going_live.py
    web/office/test_a_clerks_month.py web/portal/test_browser.py exchange/product_sheets/test_sheets.py
    web/storefront/test_browser.py scenarios/test_any_order.py web/office/test_steps.py
    web/storefront/test_sign_up.py tools/upkeep/test_backups.py web/storefront/test_pages.py
    web/portal/test_changes.py web/storefront/test_deciding.py web/portal/test_pages.py
""".split()  # noqa: SIM905
AVAILABLE = {
    "postgres": bool(os.environ.get("TEST_DATABASE_URL")),
    "redis": bool(os.environ.get("TEST_REDIS_URL")),
    "chromium": bool(shutil.which("chromium")),
}


def need(what, present):
    """Skips a test that lacks something, unless the run must be complete."""
    if not present:
        (pytest.fail if os.environ.get("TEST_NO_SKIPS") else pytest.skip)(f"needs {what}")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    others = config.pluginmanager.subset_hook_caller("pytest_cmdline_main", [sys.modules[__name__]])
    return on_roomy_stack(others, config=config)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Migrates while the workers start and collect, or one of them would later wait for the other."""
    if not AVAILABLE["postgres"]:
        threading.Thread(target=migrated.migrated_database).start()


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Long files begin first, so that no worker is left alone with one at the end."""
    places = {Path(__file__).parent / name: place for place, name in enumerate(LONG_FILES)}
    items.sort(key=lambda item: places.get(item.path, len(places)))
    gc.freeze()  # what is imported stays, and need not be searched for cycles again


def pytest_runtest_setup(item):
    for marker, present in AVAILABLE.items():
        if item.get_closest_marker(marker):
            need(marker, present)


@pytest.fixture(scope="session")
def shared():
    """The folder of real sample files and acceptance cases beside the checkout."""
    if not SHARED.is_dir():  # even under TEST_NO_SKIPS: no clone can install it
        pytest.skip("needs ../shared")
    return SHARED


@pytest.fixture(scope="session")
def django_db_setup(request, django_db_blocker):
    """Every test finds the database as `init --sample` leaves it."""
    with django_db_blocker.unblock():
        if AVAILABLE["postgres"]:
            request.getfixturevalue("django_db_setup")  # pytest-django's own
        else:
            migrated.load_into_memory()
        initialise(sample=True)


@pytest.fixture(autouse=True)
def _isolated(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "documents"
    yield
    translation.deactivate()


@pytest.fixture
def real_clock():
    """For code that compares the time with that of a file."""
    with clock.real_time():
        yield


@pytest.fixture(scope="session")
def _initialised(tmp_path_factory):
    with scratch_database() as url:
        installation = Installation(tmp_path_factory.mktemp("initialised"), url)
        if not url:
            shutil.copy(migrated.migrated_database(), installation.data_dir / "zaehlwerk.sqlite3")
        installation.run("init", "--sample")
        yield installation


@pytest.fixture
def installation(_initialised, tmp_path):
    """An installation of its own, as `init --sample` leaves it."""
    with _initialised.copy(tmp_path / "data") as copy:
        yield copy


@pytest.fixture
def broker():
    broker = Broker()
    yield broker
    broker.empty()
