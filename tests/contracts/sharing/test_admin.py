from datetime import timedelta
from decimal import Decimal

import pytest
from django.urls import reverse
from django.utils import timezone

from contracts.sharing.models import Group, Invitation, Share
from contracts.users.models import User
from tests.contracts.sharing.members import consumer, group_of, producer

pytestmark = pytest.mark.django_db


def url(name, *args):
    return reverse(f"admin:sharing_{name}", args=args)


@pytest.fixture
def clerk(client):
    client.force_login(User.objects.create(email="clerk@example.org", is_staff=True, is_superuser=True))
    return client


def test_a_clerk_runs_a_group(clerk):
    taker, tomorrow = consumer(), timezone.localdate() + timedelta(1)
    group_of(taker, name="Alt")

    def current():
        return taker.memberships.on(tomorrow).get(group=group)

    clerk.post(url("group_create"), {"name": "<b>Dorf</b>", "price_ct": "9,50"})
    group = Group.objects.get(price_ct=Decimal("9.5"))
    clerk.post(url("group_join", group.pk), {"contract": taker.number.lower(), "limit_kwh": "0,2"})
    assert (current().rank, current().limit_kwh) == (2, Decimal("0.2"))
    clerk.post(url("membership_rank", current().pk), {"rank": 1})
    page = clerk.post(url("membership_limit", current().pk), {"limit_kwh": ""}, follow=True).text
    assert (current().rank, current().limit_kwh) == (1, None)
    assert taker.number in page
    assert "<b>Dorf" not in page
    refused = clerk.post(url("membership_fallback", current().pk), {"day": tomorrow})
    assert refused.context["form"].non_field_errors()
    clerk.post(url("membership_leave", current().pk))
    assert not group.memberships.exists()
    clerk.post(url("group_invite", group.pk))
    clerk.post(url("invitation_withdraw", Invitation.objects.get().pk))
    assert Invitation.objects.get().withdrawn


def test_pages_show_groups_members_and_whom_they_wait_for(clerk):
    giver, late = producer("0.1", end="2025-06-03"), consumer("0.1", until="2025-06-02", end="2025-06-03")
    group = group_of(giver, late)
    clerk.post(url("group_allocate"))
    assert Share.objects.count() == 4
    waiting = clerk.get(url("group_waiting"), {"group": group.pk}).text
    assert (late.number in waiting, giver.number in waiting, "03.06.2025" in waiting) == (True, False, True)
    clerk.post(url("group_invite", group.pk))
    for page in (
        url("group_changelist") + f"?q={late.number}",
        url("membership_changelist") + f"?contract__id__exact={late.pk}",
        url("membership_changelist") + f"?group__id__exact={group.pk}",
        url("membership_change", late.memberships.get().pk),
        url("invitation_changelist"),
    ):
        assert "Familie" in clerk.get(page).text


def test_staff_need_permission(client):
    client.force_login(User.objects.create(email="new@example.org", is_staff=True))
    pages = ("group_waiting", "group_create", "group_allocate", "membership_consent")
    assert {client.get(url(page)).status_code for page in pages} == {403}
