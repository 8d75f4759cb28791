"""How long an order binds the customer, and how long its prices bind the supplier."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from common.framework.formats import long_date
from common.periods import DAY, months_after
from contracts.tariffs.models import Tariff


def sentences(tariff: Tariff, *, binding: bool, start: date, follows_formula: bool) -> list[str]:
    bound_until = months_after(start, tariff.binding_months) - DAY if binding else None
    return [
        _term(tariff, start, bound_until),
        " ".join(_guarantee(tariff, start, bound_until, follows_formula=follows_formula)),
    ]


def _term(tariff: Tariff, start: date, bound_until: date | None) -> str:
    weeks = tariff.customer_notice_weeks
    notice = ngettext("%(count)s week", "%(count)s weeks", weeks) % {"count": weeks}
    if bound_until is None:
        text = _("The contract is open-ended and has no minimum term. Your notice period is %(notice)s.")
        return text % {"notice": notice}
    return _(
        "You are bound for %(months)s months: with supply from %(start)s, until %(last)s. Unless you move, "
        "notice takes effect on that day at the earliest. Afterwards the contract runs on, and your notice "
        "period is %(notice)s."
    ) % {
        "months": tariff.binding_months,
        "start": long_date(start),
        "last": long_date(bound_until),
        "notice": notice,
    }


def _guarantee(
    tariff: Tariff, start: date, bound_until: date | None, *, follows_formula: bool
) -> Iterator[str]:
    by_months = months_after(start, tariff.guarantee_months) - DAY if tariff.guarantee_months else None
    last = max(filter(None, (by_months, tariff.guarantee_until)), default=None)
    if follows_formula:
        yield _("The energy price follows its formula.")
    if last is None:
        yield _("There is no price guarantee.")
    elif last < start:
        yield _("The price guarantee lasts only until %(day)s, so it ends before supply begins.") % {
            "day": long_date(last)
        }
    else:
        text = _("The formula is guaranteed until %(day)s.") if follows_formula else None
        yield (text or _("The prices are guaranteed until %(day)s.")) % {"day": long_date(last)}
        if bound_until and last < bound_until:
            yield _("The guarantee ends before your binding does.")
    if not follows_formula:
        yield _("A price rise that was not agreed needs our notice, and you can object to it.")
