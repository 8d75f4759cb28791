from collections.abc import Iterator

from django.db.models import Q
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from common.framework.formats import short_date
from contracts.agreements.models import Succession
from web.office.banners.base import Banner, Case, Weight
from web.storefront.models import Withdrawal

_MOST_NOTES, _LONGEST_NOTE = 3, 300


def death(case: Case) -> Iterator[Banner]:
    customer = case.contract.customer
    if not customer.died_on:
        return
    estate = customer.estates.first()
    details = [estate.contact, estate.address, estate.phone, estate.email] if estate else []
    contact = ", ".join(filter(None, details))
    text = _("Contact for the estate: %s") % contact if contact else _("No contact for the estate is known.")
    buttons = [*case.steps("estate", of=customer), *case.steps("succession", "notice")]
    title = _("The customer died on %s") % short_date(customer.died_on)
    yield Banner(Weight.GRAVE, title, text, buttons, case.url(customer))


def withdrawal(case: Case) -> Iterator[Banner]:
    about_it = Q(contract=case.contract) | Q(application__contract=case.contract)
    if declared := Withdrawal.objects.filter(about_it, state=Withdrawal.State.WAITING).order_by("pk").first():
        text = _("Declared on %(day)s by %(name)s.") % {
            "day": short_date(timezone.localdate(declared.sent_at)),
            "name": declared.name,
        }
        buttons = case.steps("carry-out", "reject", of=declared)
        yield Banner(Weight.URGENT, _("A withdrawal waits to be checked"), text, buttons, case.url(declared))


def notes(case: Case) -> Iterator[Banner]:
    about_it = Q(contract=None) | Q(contract=case.contract)
    pressing = Q(is_important=True) | Q(follow_up_on__lte=case.on)
    rows = case.contract.customer.notes.filter(about_it, pressing, done_on=None).select_related("assignee")
    for note in rows.order_by("-is_important", "-pk")[:_MOST_NOTES]:
        title = _("Important note")
        if note.follow_up_on and note.is_due(case.on):
            title = _("Follow-up due since %s") % short_date(note.follow_up_on)
            title += f" ({note.assignee})" if note.assignee else ""
        yield Banner(
            Weight.URGENT,
            title,
            Truncator(note.text).chars(_LONGEST_NOTE),
            case.steps("done", "follow-up", of=note),
        )


def made_in_error(case: Case) -> Iterator[Banner]:
    if case.contract.is_made_in_error:
        text = _("It is void: nothing is supplied or billed under it.")
        yield Banner(Weight.GRAVE, _("This contract was made in error"), text)


def succession(case: Case) -> Iterator[Banner]:
    rows = Succession.objects.filter(Q(old=case.contract) | Q(new=case.contract))
    for row in rows.select_related("old__customer", "new__customer").order_by("pk"):
        if row.old_id == case.contract.pk:
            other, title = row.new, _("Taken over by %(name)s from %(day)s, as %(contract)s")
        else:
            other, title = row.old, _("Taken over from %(name)s on %(day)s, formerly %(contract)s")
        values = {"name": other.customer.name, "day": short_date(row.new.start), "contract": other.number}
        yield Banner(Weight.NOTABLE, title % values, url=case.url(other))
