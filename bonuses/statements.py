"""The bonus statement: one contract year on the sales partner's letterhead."""

import hashlib
from datetime import date
from typing import Any

from django.utils import translation
from django.utils.translation import gettext as _

from bonuses.models import BonusEntry
from bonuses.queries import Overview, Standing, overview
from common.messages import RefusedError, message
from common.money import total
from common.periods import contract_year, contract_year_number
from contracts.agreements.models import Contract
from contracts.document_store.kinds import KINDS
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_document

STATEMENT = "bonus_statement"


def latest_year(contract: Contract, *, on: date) -> int:
    return max(contract_year_number(contract.start, min(on, contract.period.last)), 1)


def statement(contract: Contract, *, on: date, year: int | None = None, language: str = "") -> Document:
    """Unsaved. Of the latest contract year and in the customer's language, unless others are named."""
    year, language = year or latest_year(contract, on=on), language or contract.customer.language
    shown = overview(contract, on=min(on, contract_year(contract.start, year).last))
    if shown is None or shown.year != year:
        raise RefusedError(message("The contract has no bonus in that year."))
    with translation.override(language):
        data = letterhead(contract, issuer=shown.package.partner) | _content(shown, contract, on=on)
        title = _("Bonus statement for contract year %(year)s") % {"year": year}
    key = f"{STATEMENT}:{contract.pk}:{on}:{hashlib.sha256(repr(data).encode()).hexdigest()[:12]}"
    return Document(
        key=key, contract=contract, kind=STATEMENT, title=title, date=on, language=language, data=data
    )


def statement_pdf(contract: Contract, *, on: date, year: int | None = None, language: str = "") -> bytes:
    """As things stand; nothing is stored."""
    return KINDS[STATEMENT].render(statement(contract, on=on, year=year, language=language))


def send_statement(contract: Contract, *, on: date, year: int | None = None) -> Document:
    return create_document(statement(contract, on=on, year=year))


def _content(shown: Overview, contract: Contract, *, on: date) -> dict[str, Any]:
    entries = [entry for standing in shown.standings for entry in standing.entries]
    reclaims = (BonusEntry.Kind.RECLAIM, BonusEntry.Kind.WAIVER)
    last_day, wash_card = min(shown.period.last, contract.period.last), shown.wash_card
    return {
        "package": str(shown.package),
        "first_day": shown.period.start,
        "last_day": last_day,
        "is_running": on <= last_day,
        "amount": shown.amount,
        "to_repay": -total(entry.amount for entry in entries if entry.kind in reclaims) or None,
        "days_not_supplied": (shown.period.last - last_day).days,
        "days_in_year": shown.period.days,
        "free_days": shown.free_days,
        "free_days_credited": shown.free_days_credited,
        "benefits": [_benefit(standing) for standing in shown.standings],
        "fuel_cards": [
            {name: getattr(card, name) for name in ("number", "plate", "valid_from", "valid_until")}
            for card in shown.fuel_cards
        ],
        "wash_card": wash_card
        and {name: getattr(wash_card, name) for name in ("number", "due_on", "sent_on")},
    }


def _benefit(standing: Standing) -> dict[str, Any]:
    account, benefit = standing.account, standing.benefit
    return {
        "name": str(benefit),
        "unit": benefit.unit,
        "is_credit": benefit.is_credit,
        "provisional": account.provisional,
        "kwh": account.kwh,
        "rate": account.rate,
        "used": standing.used,
        "left": standing.left,
        "amount": standing.amount,
        "rows": _rows(standing),
    }


def _rows(standing: Standing) -> list[dict[str, Any]]:
    """One for each purchase and each other kind of entry, with its corrections worked in."""
    rows: dict[tuple[str, int | None], dict[str, Any]] = {}
    for entry in standing.entries:
        purchase = entry.purchase
        details = [purchase.card.plate if purchase.card else "", purchase.receipt] if purchase else []
        row = rows.setdefault(
            (entry.kind, entry.purchase_id),
            {
                "text": " · ".join(filter(None, details)) or str(entry),
                "bought": purchase and purchase.quantity,
                "quantity": 0,
                "amount": 0,
            },
        )
        row["day"] = entry.day
        row["quantity"] += entry.quantity
        row["amount"] += entry.amount
    return [row for row in rows.values() if row["amount"] or row["quantity"]]
