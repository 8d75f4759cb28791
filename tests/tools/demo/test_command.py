import pytest
from django.core.management import CommandError, call_command

from contracts.users.models import User
from tests.factories import make_contract
from web.mails import link_to


@pytest.mark.django_db
def test_the_demo_will_not_mix_with_other_data(monkeypatch):
    monkeypatch.setattr("tools.demo.management.commands.demo.initialise", lambda: None)
    make_contract()
    with pytest.raises(CommandError, match="holds other data"):
        call_command("demo", "--no-serve")
    assert not User.objects.exists()


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("configured", "site"), [("", "http://127.0.0.1:8412"), ("https://example.org",) * 2]
)
def test_links_in_mails_lead_to_the_port_of_the_demo(monkeypatch, settings, configured, site):
    monkeypatch.setattr("tools.demo.management.commands.demo.initialise", lambda: None)
    monkeypatch.setattr("tools.demo.management.commands.demo.make_logins", lambda: ([], ""))
    monkeypatch.setenv("SITE_URL", configured)
    settings.SITE_URL = configured or "http://127.0.0.1:8000"
    User.objects.create(email="demo@example.org", is_demo=True)
    call_command("demo", "--no-serve", "--port", "8412")
    assert link_to("portal:home") == f"{site}/portal/"
