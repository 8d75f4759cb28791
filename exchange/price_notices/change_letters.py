"""The letters about a price change: its notice, its withdrawal, the answer to an objection."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils import translation
from django.utils.text import capfirst
from django.utils.translation import gettext, gettext_noop

from common.framework.formats import euro, number
from common.money import gross_price
from contracts.agreements.models import PriceAnnouncement, PriceNotice
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.tariffs.formula_text import calculation
from contracts.tariffs.models import PriceVersion
from engine.bill import Bill
from engine.lines import Kind
from exchange.price_notices.effects import Effect
from exchange.price_notices.letters import letter, supply_of

CHANGE, WITHDRAWAL, OBJECTION = "price_change", "price_change_withdrawn", "price_objection"

_IN_THE_FORMULA = ("rule", "series", "factor", "fee", "lag", "quote_days", "cap", "linked_kwh", "base_series")
_OF_THE_BASE_PRICE = ("base_price", "e_communication_reduction", "direct_debit_reduction")


def announcing(
    notice: PriceNotice,
    announcement: PriceAnnouncement,
    effect: Effect,
    versions: tuple[PriceVersion, PriceVersion],
) -> Document:
    """`versions` are the one that the contract has, and the announced one."""
    contract = notice.contract
    with translation.override(contract.customer.language):
        data = {
            **supply_of(contract),
            "tariff": notice.version.tariff.name,
            "reason": announcement.reason,
            "basis": announcement.basis,
            "sphere": announcement.sphere,
            "states_basis": True,
            "effective": notice.effective,
            "object_until": notice.last_day_to_object,
            "old_prices_until": min(notice.last_day_after_objection, contract.period.last),
            "kwh": effect.new.kwh,
            "price_varies": any(version.rule != PriceVersion.Rule.FIXED for version in versions),
            "old": _prices(effect.old),
            "new": _prices(effect.new),
            "figures": list(_changed_figures(*versions)),
        }
    key = f"{CHANGE}:{notice.version_id}:{contract.pk}:{announcement.pk}"
    document = letter(contract, CHANGE, key, gettext_noop("Change of your prices"), data, on=notice.sent)
    if notice.by_post:  # the deadlines count on it
        document.dispatch = Document.Dispatch.POST
    return document


def withdrawing(notice: PriceNotice, announcement: PriceAnnouncement, *, on: date) -> Document:
    contract = notice.contract
    data = {
        "tariff": announcement.version.tariff.name,
        "reason": announcement.withdrawal_reason,
        "sent": notice.sent,
        "effective": notice.effective,
        "has_begun": notice.old_prices_stop <= on,
        "last_day": contract.end if contract.end_reason == contract.EndReason.OBJECTION else None,
    }
    title = gettext_noop("We withdraw the change of your prices")
    return letter(contract, WITHDRAWAL, f"{WITHDRAWAL}:{notice.pk}", title, data, on=on)


def answer_objection(notice: PriceNotice, **kwargs: Any) -> None:
    """ElWG § 21(4) wants a letter of its own."""
    contract, on = notice.contract, notice.objected or notice.sent
    data = {**supply_of(contract), "objected": on, "effective": notice.effective, "last_day": contract.end}
    title = gettext_noop("Your objection to the price change")
    key = f"{OBJECTION}:{notice.pk}"
    if earlier := notice.history.exclude(objected=None).count() - 1:  # those were taken back
        key += f":{earlier}"
    create_documents([letter(contract, OBJECTION, key, title, data, on=on)])


def _prices(year: Bill) -> dict[str, Any]:
    fed_in = (line.unit_price for line in year.lines if line.kind is Kind.FEED_IN)
    price = year.prices[0].price if year.prices else None
    energy = price.value if price else -next(fed_in, Decimal(0))
    base = next((line.unit_price * 12 for line in year.lines if line.kind is Kind.BASE), Decimal(0))
    return {
        "energy": energy,
        "energy_gross": gross_price(energy) if year.vat_percent else energy,
        "base": base,
        "base_gross": gross_price(base),
        "year": year.gross if year.vat_percent else -year.gross,
        "calculation": calculation(price.working, price.value) if price else "",
    }


def _changed_figures(old: PriceVersion, new: PriceVersion) -> Iterator[dict[str, str]]:
    """What today's prices may not show: a formula's parts, and reductions that the customer could have."""
    has_reductions = any(v.e_communication_reduction or v.direct_debit_reduction for v in (old, new))
    for name in (*_IN_THE_FORMULA, *(_OF_THE_BASE_PRICE if has_reductions else ())):
        before, after = _figure(old, name), _figure(new, name)
        if before != after:
            label = capfirst(PriceVersion._meta.get_field(name).verbose_name)  # type: ignore[union-attr]
            gross = ", " + gettext("gross") if name in _OF_THE_BASE_PRICE else ""
            yield {"name": f"{label}{gross}", "old": before, "new": after}


def _figure(version: PriceVersion, name: str) -> str:
    value: Any = version.get_rule_display() if name == "rule" else getattr(version, name)
    if name in _OF_THE_BASE_PRICE:
        return euro(value if version.quoted_gross else gross_price(value))
    if isinstance(value, Decimal):
        return number(value, 2 if value == round(value, 2) else 4)
    return "–" if value in (None, "") else str(value)
