"""From an empty installation to the first invoice. The start page and `audit` both read this list."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from django.utils.translation import gettext_lazy as _

from common.messages import Message
from web.office.checklist import needs
from web.office.checklist.business import Business

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class Link(NamedTuple):
    """`page` is the name of an admin page, without `admin:`."""

    text: "StrOrPromise"
    page: str
    permission: str


@dataclass(frozen=True)
class Item:
    """What one that `needs_tariff` lacks cannot be told before there is a tariff.

    A `milestone` is reached once, and is no fault while it is not.
    """

    title: "StrOrPromise"
    hint: "StrOrPromise"
    lacks: Callable[[Business], Iterable[Message]]
    links: list[Link]
    needs_tariff: bool = False
    milestone: bool = False


class Progress(NamedTuple):
    item: Item
    missing: list[Message]
    waits: bool

    @property
    def state(self) -> str:
        return "open" if self.missing else "waits" if self.waits else "done"


def _list(text: "StrOrPromise", model: str) -> Link:
    return Link(text, f"{model.replace('.', '_')}_changelist", model.replace(".", ".view_"))


def _upload(text: "StrOrPromise") -> Link:
    return Link(text, "imports_fileimport_upload", "imports.add_fileimport")


_ITEMS = [
    Item(
        _("Your company"),
        _("It issues the invoices. Enter it here, or bring it along in a tariff file."),
        needs.supplier,
        [_list(_("Suppliers"), "tariffs.supplier"), _upload(_("Import a tariff file"))],
    ),
    Item(
        _("Name, logo and colours"),
        _("They stand on the website, in the portal, in mails and on documents."),
        needs.brand,
        [Link(_("Set name and look"), "retailer_brand_edit", "retailer.add_brand")],
    ),
    Item(
        _("Legal texts"),
        _("The website may not go public without them."),
        needs.legal_texts,
        [_list(_("Enter the texts"), "retailer.legaltext")],
    ),
    Item(
        _("Tariffs"),
        _("A tariff needs a price version. The export offers examples to start from."),
        needs.tariffs,
        [_list(_("Tariffs"), "tariffs.tariff"), _upload(_("Import a tariff file"))],
    ),
    Item(
        _("Energy labelling"),
        _("Invoices and product sheets must say where the energy came from."),
        needs.labelling,
        [_list(_("Enter the supplier mix"), "tariffs.energylabel")],
        needs_tariff=True,
    ),
    Item(
        _("Phone numbers for power cuts"),
        _("Each electricity invoice must give that of the customer’s grid operator."),
        needs.fault_numbers,
        [_list(_("Enter the numbers"), "tariffs.gridarea")],
        needs_tariff=True,
    ),
    Item(
        _("Grid fees and levies"),
        _("A bill is held for any day without a rate. Enter it, or leave the area out of your tariffs."),
        needs.rates,
        [_list(_("Check the rates"), "tariffs.rate"), _upload(_("Import a rate table"))],
        needs_tariff=True,
    ),
    Item(
        _("Market prices"),
        _("Only tariffs that follow an exchange or an index need them."),
        needs.prices,
        [_list(_("Market series"), "tariffs.series"), _upload(_("Import prices"))],
        needs_tariff=True,
    ),
    Item(
        _("Sending e-mail"),
        _("Whoever runs the server sets this in its settings."),
        lambda business: needs.mail_settings(),
        [_list(_("Outbox"), "correspondence.mail")],
    ),
    Item(
        _("The first contract"),
        _("Accept an application, move a customer in, or take over the book of your former system."),
        needs.first_contract,
        [
            _list(_("Applications"), "storefront.application"),
            Link(_("Move in"), "contracts_contract_move-in", "contracts.add_contract"),
            _upload(_("Import contracts")),
        ],
        milestone=True,
    ),
    Item(
        _("The first invoice"),
        _("Import readings or meter values, make a dry run, look at its drafts, and issue them."),
        needs.first_invoice,
        [
            _upload(_("Import readings")),
            Link(_("Start a run"), "billing_billrun_start", "billing.add_billrun"),
        ],
        milestone=True,
    ),
]


def checklist(*, on: date) -> list[Progress]:
    business = Business(on)
    return [
        Progress(item, list(item.lacks(business)), item.needs_tariff and not business.tariffs)
        for item in _ITEMS
    ]


def still_missing(*, on: date) -> list[Message]:
    return [text for step in checklist(on=on) if not step.item.milestone for text in step.missing]
