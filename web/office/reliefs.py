"""What is noted for a household on a low income, in words, and why a right may be without effect."""

from collections.abc import Iterator
from typing import NamedTuple

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.invoicing.loading import load_contracts
from common.framework import formats
from common.periods import FOREVER, Period
from contracts.agreements import reliefs
from contracts.agreements.models import Contract
from contracts.agreements.models.social import Residents, SocialEligibility
from contracts.tariffs.facts import Catalogue
from engine import facts


class Line(NamedTuple):
    text: str
    is_warning: bool = False


def summary(contract: Contract) -> list[Line]:
    entries = reliefs.entries_of(contract)
    rights = [entry for entry in entries if isinstance(entry, SocialEligibility)]
    lines = [Line(describe(entry)) for entry in entries]
    for account in load_contracts([contract.pk], Catalogue()) if rights else ():
        claimed = [days for right in rights if right.period and (days := right.period & contract.period)]
        texts = (text for days in claimed for text in _without_effect(account.facts, days))
        lines += [Line(text, is_warning=True) for text in dict.fromkeys(texts)]
    if not rights and any(isinstance(entry, Residents) for entry in entries):
        lines.append(Line(_("Residents count only once the social tariff is noted."), is_warning=True))
    return lines


def describe(entry: reliefs.Entry) -> str:
    if isinstance(entry, Residents):
        text = ngettext("%(count)s resident from %(day)s", "%(count)s residents from %(day)s", entry.count)
        return text % {"count": entry.count, "day": formats.short_date(entry.valid_from)}
    if isinstance(entry, SocialEligibility):
        return _("Social tariff %(days)s (notice of %(day)s)") % {
            "days": _days(entry.period) if entry.period else _("ended before it began"),
            "day": formats.short_date(entry.notified),
        }
    return f"{capfirst(entry.get_kind_display())} {_days(entry.period)}"


def _without_effect(contract: facts.Contract, claimed: Period) -> Iterator[str]:
    for spell, site in contract.site.spells(claimed):
        if site.profile not in facts.SOCIAL_PROFILES:
            yield _(
                "No social tariff %(days)s: it is for the load profiles %(listed)s, not for %(profile)s."
            ) % {
                "days": _days(spell),
                "listed": ", ".join(facts.SOCIAL_PROFILES),
                "profile": site.profile,
            }
            continue
        for days in spell.cut(day for granted in contract.social for day in (granted.start, granted.stop)):
            if not contract.social_days(days):
                yield _("No social tariff %s: another of the customer's contracts has it.") % _days(days)


def _days(period: Period) -> str:
    first = formats.short_date(period.start)
    if period.stop >= FOREVER:
        return _("from %(first)s on") % {"first": first}
    return _("from %(first)s to %(last)s") % {"first": first, "last": formats.short_date(period.last)}
