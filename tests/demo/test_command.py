import pytest
from django.core.management import CommandError, call_command

from tests.factories import make_contract
from zaehlwerk.users.models import User


@pytest.mark.django_db
def test_the_demo_will_not_mix_with_other_data(monkeypatch):
    monkeypatch.setattr("zaehlwerk.demo.management.commands.demo.initialise", lambda: None)
    make_contract()
    with pytest.raises(CommandError, match="holds other data"):
        call_command("demo", "--no-serve")
    assert not User.objects.exists()
