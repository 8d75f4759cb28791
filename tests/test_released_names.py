"""What a program, a worker or a browser of release 0.1 knows still leads to the same things."""

import sys
from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth import BACKEND_SESSION_KEY
from django.template.loader import get_template

from config.celery import app
from contracts.users.models import User

ALIASES = import_module("zaehlwerk")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("zaehlwerk.billing.models", "billing.invoicing.models"),
        ("zaehlwerk.billing.book", "billing.invoicing.loading"),
        ("zaehlwerk.office.steps.ending", "web.office.admin_actions.ending"),
        ("zaehlwerk.office.management.commands.init", "tools.upkeep.management.commands.init"),
        ("zaehlwerk.config.settings", "config.settings"),
    ],
)
def test_an_old_path_gives_the_very_same_module(old, new):
    module = import_module(old)
    assert module is import_module(new)
    assert (module.__name__, module.__spec__.name) == (new, new)


def test_a_renamed_module_can_be_imported_from_its_old_package():
    names = {}
    exec("from zaehlwerk.sharing import benchmark", names)
    assert names["benchmark"] is sys.modules["tools.benchmark.allocation"]


def test_every_alias_leads_somewhere():
    for old, new in ALIASES._PACKAGES.items():
        assert getattr(ALIASES, old).__name__ == new
    for old, new in ALIASES._MODULES.items():
        assert import_module(old).__name__ == new


@pytest.mark.parametrize("name", ["zaehlwerk.nothing", "zaehlwerk.billing.nothing"])
def test_a_name_that_never_existed_is_not_found(name):
    with pytest.raises(ModuleNotFoundError, match=name):
        import_module(name)


def test_an_old_template_name_finds_the_moved_file():
    moved = get_template("contracts/document_store/letter.html")
    assert get_template("documents/letter.html").origin.name == moved.origin.name


def test_apps_keep_their_labels():
    for label, package in ALIASES._PACKAGES.items():
        if apps.is_installed(package):
            assert apps.get_app_config(label).name == package


def test_every_task_is_named_apart_from_its_module():
    app.loader.import_default_modules()
    assert {name.partition(".")[0] for name in app.tasks} == {"celery", "zaehlwerk"}


@pytest.mark.django_db
def test_a_login_stores_the_backend_path_that_old_sessions_hold(client):
    User.objects.create_superuser("clerk@example.org", password="a long password")
    client.post("/portal/login/", {"login": "clerk@example.org", "password": "a long password"})
    assert client.session[BACKEND_SESSION_KEY] == "zaehlwerk.users.backends.Backend"
    assert client.get("/admin/").status_code == 200
