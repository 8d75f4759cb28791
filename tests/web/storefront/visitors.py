"""A plainly fictional visitor who fills in the sign-up."""

import re
from datetime import timedelta
from itertools import takewhile

from django.utils import timezone

from tests.factories import fictional_iban, flat_epex
from web.storefront import operations
from web.storefront.shop import Shop
from web.storefront.signup.draft import Draft

POINT = "AT0031000000000000000000000777777"


def in_days(days):
    return timezone.localdate() + timedelta(days)


def known_prices():
    flat_epex(years=range(2024, in_days(0).year + 2))


def entries():
    return {
        "address": {
            "commodity": "electricity",
            "name": " Maxi  Muster ",
            "email": "maxi@example.org",
            "street": "Musterweg 7",
            "postcode": "A-4020",
            "city": "Linz",
            "annual_kwh": "3.500",
        },
        "meter": {
            "metering_point": "at.003100.00000.00000 00000 00007 77777",
            "profile": "H0",
            "smart_meter": "no",
            "moving_in": "no",
            "start": in_days(30).isoformat(),
        },
        "tariff": {"tariff": "hoffelner-natur-floater"},
        "package": {"package": "wash_fuel"},
        "options": {"e_communication": "on", "direct_debit": "on", "billing": "annual"},
        "mandate": {
            "holder": "Maxi Muster",
            "iban": " ".join(re.findall("....", fictional_iban(7).lower())),
            "mandate": True,
        },
        "notices": {"price_risk": True, "terms": True},
    }


def slug_of(response):
    return response.request["PATH_INFO"].split("/")[-2]


def send(client, page, values):
    """True ticks a box as a browser would, if the page has it."""
    boxes = dict(re.findall(r'type="checkbox" name="(\w+)" value="([^"]+)"', page.text))
    posted = {name: boxes.get(name, "") if value is True else value for name, value in values.items()}
    return client.post(page.request["PATH_INFO"], posted, follow=True)


def keep(draft, page, values):
    ticked = {name: field.widget.attrs.get("value", "") for name, field in page.fields.items()}
    posted = {name: ticked.get(name, "") if v is True else str(v) for name, v in values.items()}
    draft.keep(page, posted, is_sent=True, now=timezone.now())


def fill_in(client, *, until="summary", **changes):
    """Returns the page `until`, or the first that does not take its entries.

    The pages before the first change go straight into the session.
    """
    first = next(slug for slug in (*entries(), "summary") if slug == until or slug in changes)
    session = client.session
    draft = Draft(session, Shop(on=in_days(0)))
    for slug in takewhile(lambda slug: slug != first, entries()):
        keep(draft, draft.progress(until=slug).page, entries()[slug])
    session.save()
    return walk(client, start=f"/sign-up/{first}/", until=until, **changes)


def walk(client, *, start="/sign-up/", until="summary", **changes):
    """Sends one page after the other."""
    page = client.get(start, follow=True)
    while (slug := slug_of(page)) != until:
        page = send(client, page, entries()[slug] | changes.get(slug, {}))
        if slug_of(page) == slug:
            break
    return page


def order(client, summary):
    return client.post("/sign-up/summary/", {"fingerprint": summary.context["fingerprint"]}, follow=True)


def apply(*, confirmed=True, **changes):
    """The short way: through the sign-up's forms, but with no requests."""
    draft, now = Draft({}, Shop(on=in_days(0))), timezone.now()
    while page := (progress := draft.progress()).page:
        assert not page.errors
        keep(draft, page, entries()[page.slug] | changes.get(page.slug, {}))
    progress.application.submission = draft.fingerprint
    application = operations.submit(progress.application, progress.consents, now=now)
    if confirmed:
        operations.confirm(application, now=now)
    return application
