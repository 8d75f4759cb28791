"""A sign-up in progress. The session keeps each page as it was typed, valid or not."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.conf import settings
from django.contrib.sessions.backends.base import SessionBase
from django.utils import translation
from django.utils.crypto import salted_hmac

from contracts.agreements.models import Customer
from web.storefront.models import Application, Consent
from web.storefront.shop import Shop
from web.storefront.signup.consents import MandatePage, NoticesPage
from web.storefront.signup.household import AddressPage, MeterPage
from web.storefront.signup.page import ConsentField, Page
from web.storefront.signup.product import OptionsPage, PackagePage, TariffPage
from web.storefront.signup.spelling import with_capitals

PAGES: list[type[Page]] = [
    AddressPage,
    MeterPage,
    TariffPage,
    PackagePage,
    OptionsPage,
    MandatePage,
    NoticesPage,
]
SUMMARY = "summary"
WISHES = ("tariff", "postcode", "kwh", "area", "occasion", "start")
_SPELLED = ("name", "street", "city", "postal_street", "postal_city", "holder")
LONGEST_ENTRY = 500
_KEY = "sign_up"


@dataclass
class Progress:
    """The valid pages before `page`, and what they add up to. Without a `page` the summary is next."""

    application: Application
    done: list[Page] = field(default_factory=list)
    consents: list[Consent] = field(default_factory=list)
    page: Page | None = None

    @property
    def slug(self) -> str:
        return self.page.slug if self.page else SUMMARY

    @property
    def ahead(self) -> list[str]:
        """As far as the entries so far tell."""
        if self.page is None:
            return []
        later = PAGES[PAGES.index(type(self.page)) + 1 :]
        return [*(page.slug for page in later if page.applies(self.application)), SUMMARY]


class Draft:
    def __init__(self, session: SessionBase, shop: Shop) -> None:
        self._session, self._shop = session, shop
        self._stored: dict[str, Any] = session.get(_KEY) or {"wishes": {}, "pages": {}}

    @property
    def wishes(self) -> dict[str, str]:
        return dict(self._stored["wishes"])

    @property
    def fingerprint(self) -> str:
        """Changes with every entry, so that an order is for just the summary that was shown."""
        return salted_hmac(_KEY, json.dumps(self._stored["pages"], sort_keys=True)).hexdigest()

    @property
    def capitals(self) -> dict[str, str]:
        """The entries that look better with them, by the field's name."""
        typed = {
            name: text for page in self._stored["pages"].values() for name, text in page["entries"].items()
        }
        spelled = {name: with_capitals(typed[name]) for name in _SPELLED if name in typed}
        return {name: text for name, text in spelled.items() if text != typed[name]}

    def take_capitals(self) -> None:
        capitals = self.capitals
        for page in self._stored["pages"].values():
            page["entries"] |= {name: text for name, text in capitals.items() if name in page["entries"]}
        self._session[_KEY] = self._stored

    def note_wishes(self, query: Mapping[str, Any], customer: Customer | None = None) -> None:
        wishes = {name: query[name][:LONGEST_ENTRY] for name in WISHES if query.get(name)}
        if customer:
            wishes |= {"name": customer.name, "email": customer.email, "phone": customer.phone}
        if wishes and wishes != self.wishes:
            self._stored["wishes"] = wishes
            self._stored["pages"].pop(TariffPage.slug, None)
            self._session[_KEY] = self._stored

    def keep(self, page: Page, posted: Mapping[str, Any], *, is_sent: bool, now: datetime) -> None:
        """A page that is left backwards is not sent: it is kept, but not checked."""
        self._stored["pages"][page.slug] = {
            "entries": {name: posted[name][:LONGEST_ENTRY] for name in page.fields if name in posted},
            "is_sent": is_sent,
            "at": now.isoformat(),
            "language": translation.get_language(),
        }
        self._session[_KEY] = self._stored

    def discard(self) -> None:
        self._session.pop(_KEY, None)

    def progress(self, *, until: str = SUMMARY) -> Progress:
        """Checks the pages anew, and stops at `until` or at the first that needs the visitor."""
        progress = Progress(Application(language=translation.get_language() or settings.LANGUAGE_CODE))
        has_arrived = False
        for kind in PAGES:
            has_arrived = has_arrived or kind.slug == until
            if not kind.applies(progress.application):
                continue
            kept = self._stored["pages"].get(kind.slug)
            if has_arrived or not self._take(kind, kept, progress):
                progress.page = self._page(kind, kept, progress.application)
                break
        return progress

    def _take(self, kind: type[Page], kept: dict[str, Any] | None, progress: Progress) -> bool:
        """In the language in which it was filled in, so that a consent keeps the words that were read."""
        if not kept:
            return False
        with translation.override(kept["language"]):
            page = self._page(kind, kept, progress.application)
            if not page.is_valid():
                return False
            progress.consents += [
                Consent(
                    kind=name, wording=box.wording, given_at=datetime.fromisoformat(kept["at"]), **box.texts
                )
                for name, box in page.fields.items()
                if isinstance(box, ConsentField) and page.cleaned_data[name]
            ]
        page.apply()
        progress.done.append(page)
        return True

    def _page(self, kind: type[Page], kept: dict[str, Any] | None, application: Application) -> Page:
        sent = kept["entries"] if kept and kept["is_sent"] else None
        page = kind(sent, application=application, shop=self._shop, wishes=self.wishes)
        if kept and not kept["is_sent"]:
            page.initial = {
                name: each.widget.value_from_datadict(kept["entries"], {}, name)
                for name, each in page.fields.items()
            }
        return page
