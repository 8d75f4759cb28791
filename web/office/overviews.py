"""What the pages of a customer and of a contract show. Each part only to those who may see it."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.utils.translation import gettext as _

from billing.invoicing import instalments, ledger
from billing.invoicing.models import Hold, Invoice, LedgerEntry
from billing.invoicing.queries import use_by_month
from billing.payments.account_status import AccountStatus
from billing.payments.decisions import decide_all
from billing.payments.labels import entry_label
from billing.payments.open_items import in_words, open_amounts
from billing.payments.queries import next_payment
from bonuses.queries import overview as bonus_overview
from common.framework import formats
from common.framework.admin import badge
from common.money import total
from common.periods import Period, month_start
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.terms import in_force, load_terms
from contracts.document_store.charts import Series, bar_chart
from contracts.document_store.models import Document
from contracts.metering.models import Reading
from contracts.tariffs.models import BillingInterval, Tariff
from contracts.users.models import User
from web.office import dated_values, reliefs
from web.office.history import MAY_SEE, changes_to

LATEST = 12


def status(contract: Contract, *, on: date) -> str:
    if contract.void:
        return badge(_("made in error") if contract.is_made_in_error else _("withdrawn"))
    if contract.start > on:
        return badge(_("not begun"), "warning")
    if contract.end is None:
        return badge(_("running"), "good")
    return badge(_("ended")) if contract.end < on else badge(_("ending"), "warning")


def of_customer(customer: Customer, user: User, *, on: date) -> dict[str, Any]:
    contracts = Contract.including_void.visible_to(user).filter(customer=customer).order_by("-start")
    context = _of_contracts(list(contracts.select_related("metering_point", "bonus_package")), user, on)
    if user.has_perm("contracts.view_note"):
        context["notes"] = customer.notes.select_related("author")
    if user.has_perm(MAY_SEE):
        context["history"] = changes_to(customer)
    return context


def of_contract(
    contract: Contract, user: User, *, on: date, account: AccountStatus | None = None
) -> dict[str, Any]:
    """`account` saves loading it again."""
    context = _of_contracts([contract], user, on, account)
    timeline = load_terms([contract.pk])[contract.pk]
    tariffs, mandates = (
        Tariff.objects.in_bulk(),
        Mandate.objects.filter(customer=contract.customer_id).in_bulk(),
    )
    context["timeline"] = [
        {
            **terms._asdict(),
            "tariff": tariffs.get(terms.tariff_id),
            "billing": BillingInterval(terms.billing).label,
            "mandate": mandates.get(terms.mandate_id or 0)
            if user.has_perm("contracts.view_mandate")
            else None,
        }
        for terms in dated_values.without_repeats(timeline)
    ]
    context["values_by_day"] = dated_values.values_by_day(contract)
    context["promised"] = list(dated_values.promised(contract)) if timeline else []
    day = min(max(on, contract.start), contract.period.last)
    context |= {"site_now": contract.site_on(day), "is_smart_now": contract.metering_point.is_smart_on(day)}
    if user.has_perm("metering.view_reading"):
        readings = Reading.objects.filter(meter__metering_point=contract.metering_point_id)
        context["readings"] = readings.select_related("meter").order_by("-day", "-pk")[:LATEST]
    if user.has_perm("billing.view_invoice"):
        context["reliefs"] = reliefs.summary(contract)
        context["invoices"] = (
            Invoice.objects.filter(contract=contract)
            .select_related("cancellation")
            .defer("snapshot", "cancellation__snapshot")
            .order_by("-pk")[:LATEST]
        )
    if user.has_perm("billing.view_ledgerentry") and timeline and not contract.void:
        context |= {
            "plan": instalments.current_plan(contract),
            "next_payment": next_payment(contract, on=on, status=account),
        }
    return context


def _of_contracts(
    contracts: Sequence[Contract], user: User, on: date, account: AccountStatus | None = None
) -> dict[str, Any]:
    ids = [contract.pk for contract in contracts]
    terms, tariffs = load_terms(ids), Tariff.objects.in_bulk()
    sees_money = user.has_perm("billing.view_ledgerentry")
    balances = ledger.balances(ids) if sees_money else {}
    context: dict[str, Any] = {
        "contracts": [
            {
                "contract": contract,
                "tariff": terms[contract.pk] and tariffs.get(in_force(terms[contract.pk], on).tariff_id),
                "status": status(contract, on=on),
                "balance": balances.get(contract.pk, 0) if sees_money else None,
                "chart": _use_chart(contract, on) if user.has_perm("metering.view_reading") else "",
                "bonus": bonus_overview(contract, on=on) if _shows_bonus(contract, user) else None,
            }
            for contract in contracts
        ]
    }
    if sees_money:
        entries = LedgerEntry.objects.named().filter(contract__in=ids).select_related("contract", "open_item")
        context |= {"balance": total(balances.values()), "entries": entries.order_by("-day", "-pk")[:LATEST]}
        context["labelled_entries"] = [(entry, entry_label(entry)) for entry in context["entries"]]
        context["open_amounts"] = (
            in_words(decide_all(account), on=on) if account else open_amounts(ids, on=on)
        )
    if user.has_perm("billing.view_hold"):
        context["holds"] = Hold.objects.filter(contract__in=ids).select_related("contract")
    if user.has_perm("documents.view_document"):
        context["documents"] = (
            Document.objects.filter(contract__in=ids).defer("data").order_by("-date", "-pk")[:LATEST]
        )
    return context


def _shows_bonus(contract: Contract, user: User) -> bool:
    return (
        bool(contract.bonus_package_id) and not contract.void and user.has_perm("bonuses.view_bonusaccount")
    )


def _use_chart(contract: Contract, on: date) -> str:
    stop = month_start(min(on, contract.period.last), 1)
    kwh = use_by_month(contract, Period(month_start(stop, -40), stop))
    if not kwh:
        return ""
    months = [month_start(max(kwh), offset) for offset in range(-11, 1)]
    before = Series(_("The year before"), [kwh.get(month_start(month, -12)) for month in months])
    return bar_chart(
        title=_("Use by month"),
        labels=[formats.month_name(month)[:3] for month in months],
        bars=Series(
            f"{formats.month(months[0])} – {formats.month(months[-1])}", [kwh.get(m) for m in months]
        ),
        before=before if before.known else None,
        unit="kWh",
        width=480,
        height=170,
    )
