"""Contracts that another system has billed up to a day."""

from datetime import timedelta
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from hypothesis import given
from hypothesis import strategies as st

from billing.accounting import reports
from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice, LedgerEntry
from billing.invoicing.taken_over import monthly_shares
from common.money import round_cents, total
from contracts.agreements.models import Contract
from contracts.agreements.operations import end_contract, take_back_end
from tests.exchange.imports import files
from tests.factories import add_days, add_series, bill, day, make_contract
from tools.upkeep.audit import audit

pytestmark = pytest.mark.django_db
D = Decimal

spread_over_months = import_module("billing.invoicing.migrations.0004_taken_over_by_month").spread_over_months


@pytest.mark.parametrize(
    ("so_far", "open_from", "end", "instalment", "shares"),
    [
        ("100", "2025-01-01", None, None, {1: "33.33", 2: "33.33", 3: "33.34"}),
        ("100", "2025-01-01", None, "50", {1: "50", 2: "50"}),
        ("100", "2025-01-01", "2025-02-03", None, {1: "50", 2: "50"}),
        ("100", "2025-01-16", None, "45", {2: "50", 3: "50"}),
        ("150", "2025-01-16", None, "50", {1: "50", 2: "50", 3: "50"}),
        ("100", "2025-04-01", None, "20", {4: "100"}),
    ],
)
def test_the_sum_is_spread_over_the_months_before_the_take_over(so_far, open_from, end, instalment, shares):
    found = monthly_shares(
        D(so_far),
        open_from=day(open_from),
        taken_over_on=day("2025-04-20"),
        end=end and day(end),
        instalment=instalment and D(instalment),
    )
    assert {share.towards.month: share.amount for share in found} == {m: D(a) for m, a in shares.items()}


@given(st.decimals("0.01", 9000, places=2), st.integers(-40, 900), st.none() | st.decimals(0, 200, places=0))
def test_the_shares_add_up_and_none_falls_on_a_billed_day(so_far, days, instalment):
    on = day("2026-03-10")
    open_from = on - timedelta(days)
    shares = monthly_shares(so_far, open_from=open_from, taken_over_on=on, end=None, instalment=instalment)
    assert total(share.amount for share in shares) == so_far
    assert total(share.vat for share in shares) == round_cents(so_far / 6)
    assert all(share.towards >= open_from and share.amount > 0 for share in shares)


def imported(**cells):
    """On 1 March 2026, with the instalments of July to February paid. The anniversary is 1 September."""
    row = {"start": "2023-09-01", "billed_until": "2025-06-30", "smart_meter": "yes", "billing": "annual"}
    row |= {"grid": "separate", "opening_balance": "0", "instalments_so_far": "320", "instalment": "40"}
    files.load(files.table(files.contract(**row | cells)))
    return Contract.objects.get()


def stored_as_one_sum():
    """The same, as release b8efb30 has stored it."""
    options = {"start": "2023-09-01", "billed_until": day("2025-06-30"), "smart": True, "grid": "separate"}
    contract = make_contract("avia-strom", **options)
    dated = {"contract": contract, "day": files.TODAY, "due_on": files.TODAY}
    kind, towards = "opening_instalments", day("2025-07-01")
    paid = LedgerEntry(key=f"opening:{contract.pk}", kind="opening", amount=-320, **dated)
    whole = LedgerEntry(
        key=f"{kind}:{contract.pk}", kind=kind, amount=320, vat=D("53.33"), towards=towards, **dated
    )
    ledger.post([paid, whole])
    return contract


def upgraded():
    contract = stored_as_one_sum()
    for _ in range(2):
        spread_over_months(apps, None)
    return contract


@pytest.mark.parametrize("take_over", [imported, upgraded])
def test_each_invoice_deducts_its_own_months(take_over):
    contract = take_over()
    assert (ledger.balance(contract), contract.open_items.count()) == (0, 0)
    add_days(contract, "2025-07-01", "2026-02-28", "10")
    end_contract(contract, last_day=day("2026-02-28"), reason="move")
    bill("2026-03-02")
    first, final = Invoice.objects.order_by("first_day")
    assert [D(each["amount"]) for each in first.snapshot["instalments"]] == [40, 40]
    assert (final.instalments, first.instalments_vat + final.instalments_vat) == (240, D("53.33"))
    assert list(audit()) == []


def test_an_invoice_that_has_deducted_the_whole_sum_recalculates_unchanged():
    contract = stored_as_one_sum()
    add_days(contract, "2025-07-01", "2025-08-31", "10")
    bill("2026-03-02")
    spread_over_months(apps, None)
    assert Invoice.objects.get().instalments == 320
    assert corrections.propose(contract, on=day("2026-03-03"), since=contract.start).pairs == []


@pytest.mark.parametrize(("in_the_file", "plans"), [(True, ["imported"]), (False, ["imported", "social"])])
def test_an_imported_instalment_is_set_anew_only_for_a_social_tariff_that_it_did_not_know(in_the_file, plans):
    year = {"start": "2025-06-01", "billed_until": "2025-12-31", "instalments_so_far": "80"}
    contract = imported(social_notice="2026-01-10" if in_the_file else "", **year)
    if not in_the_file:
        contract.social.create(notified=day("2026-01-10"))
    add_series("social_reference", {"2026-Q2": 10})
    bill("2026-04-01")
    assert [plan.reason for plan in contract.plans.order_by("pk")] == plans


def ended_on_the_last_billed_day(take_over):
    return end_contract(take_over(), last_day=day("2025-06-30"), reason="move")


@pytest.mark.parametrize(
    "ended",
    [
        lambda: imported(end="2025-06-30"),
        lambda: ended_on_the_last_billed_day(imported),
        lambda: ended_on_the_last_billed_day(upgraded),
    ],
)
def test_an_end_on_the_last_billed_day_gives_the_instalments_back_with_their_vat(ended):
    contract = ended()
    bill("2026-03-02")
    rows = reports.vat_summary(reports.days(day("2020-01-01"), day("2030-12-31"))).rows
    assert total(owed for *_, owed, _before, _reverse in rows if owed) == D("-53.33")
    assert (ledger.balance(contract), Invoice.objects.count(), list(audit())) == (-320, 0, [])
    take_back_end(contract)
    assert (ledger.balance(contract), contract.open_items.count()) == (0, 0)


@pytest.mark.parametrize(("changed", "is_flagged"), [("2025-03-01", True), ("2024-12-31", False)])
def test_a_change_to_the_former_systems_days_flags_what_rests_on_them(changed, is_flagged):
    options = {"start": "2024-01-01", "billed_until": day("2025-10-31"), "smart": True, "grid": "separate"}
    contract = make_contract("avia-strom", billing="monthly", **options)
    contract.grants.create(year=2, days=30, deferred=True)
    add_days(contract, "2025-01-01", "2025-12-31", "10")
    bill("2026-01-02")
    add_days(contract, changed, changed, "500")
    flagged = corrections.open_flags().values_list("invoice__first_day", flat=True)
    assert (Invoice.objects.count(), list(flagged)) == (2, [day("2025-12-01")] * is_flagged)


def test_a_change_to_the_former_systems_days_flags_a_credit_note_whose_allowance_they_use():
    supply = make_contract("avia-strom", smart=True, grid="separate")
    options = {"smart": True, "billing": "monthly", "grid": "separate", "billed_until": day("2025-05-31")}
    feed_in = make_contract("avia-pv", customer=supply.customer, supply_contract=supply, **options)
    add_days(feed_in, "2025-01-01", "2025-06-30", "1")
    bill("2025-07-02")
    add_days(feed_in, "2025-02-01", "2025-02-01", "900")
    assert corrections.open_flags().get().invoice.contract == feed_in


@pytest.mark.parametrize(
    ("start", "end", "is_warned"),
    [
        ("2025-01-01", "2025-06-30", True),
        ("2025-01-01", "2025-07-31", False),
        ("2024-07-01", "2025-06-30", False),
    ],
)
def test_an_end_that_no_invoice_follows_warns_of_deferred_free_days(start, end, is_warned):
    row = {"tariff": "avia-strom", "start": start, "billed_until": "2025-06-30"}
    files.load(files.table(files.contract(**row)))
    outcome = files.load(files.table(files.contract(end=end, **row)))
    assert ("free days" in files.warnings(outcome)) == is_warned
