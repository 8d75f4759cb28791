"""Loads the facts of many contracts in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from billing.invoicing.models import InterimRequest, Invoice, OperatorLine, Release
from billing.invoicing.reliefs import add_reliefs
from common.money import total
from common.periods import DAY, FOREVER, Period
from contracts.agreements import terms as dated_terms
from contracts.agreements.models import Contract, FreeDayGrant, PriceNotice
from contracts.metering.facts import load_days, load_days_finer_than_wh, load_readings
from contracts.sharing.facts import load_shared
from contracts.tariffs import models as rows
from contracts.tariffs.facts import Catalogue
from engine import facts
from engine.bill import looks_back_to
from engine.dated import spells
from engine.lines import Kind, Line, Unit
from engine.measure import is_read_at_both_ends
from engine.schedule import Occasion, next_period


@dataclass
class LoadedContract:
    """A contract's row beside its facts.

    `revisions` counts the invoices so far, by their first day. `closed_on` is a final invoice's last day.
    """

    row: Contract
    facts: facts.Contract
    terms: Sequence[dated_terms.Terms]
    revisions: dict[date, int] = field(default_factory=dict)
    closed_on: date | None = None


def load_contracts(
    contract_ids: Collection[int], catalogue: Catalogue, *, reopened_from: Mapping[int, date] | None = None
) -> list[LoadedContract]:
    """Loads the contracts' facts except interval values, which `load_values` adds.

    `reopened_from` names, by contract, a day from which its invoices are treated as not issued.
    """
    if not (wanted := _load_rows(contract_ids)):
        return []
    terms = dated_terms.load_terms([row.pk for row in wanted])
    linked = {t.supply_contract_id for its in terms.values() for t in its if t.supply_contract_id} - set(
        terms
    )
    terms |= dated_terms.load_terms(linked)
    mandates = dated_terms.load_mandate_days(terms.values())
    readings = load_readings([row.metering_point_id for row in wanted])
    accounts = {}
    for row in (*wanted, *_load_rows(linked)):
        its_facts = contract_facts(row, dated_terms.as_billed(terms[row.pk], mandates), catalogue)
        its_facts.meter.readings = readings[row.metering_point_id]
        accounts[row.pk] = LoadedContract(row, its_facts, terms[row.pk])
    _link_supply(accounts)
    _add_invoices(accounts, reopened_from or {})
    _add_entitlements(accounts)
    add_reliefs({pk: account.facts for pk, account in accounts.items()}, lambda row: _site(row, catalogue))
    _add_operator_invoices(accounts)
    return [accounts[row.pk] for row in wanted]


def _load_rows(contract_ids: Collection[int]) -> list[Contract]:
    if not contract_ids:  # building a query takes longer than running it
        return []
    contracts = Contract.objects.filter(pk__in=contract_ids).select_related("customer", "metering_point")
    return list(contracts.prefetch_related("metering_point__changes").order_by("pk"))


def contract_facts(row: Contract, terms: Iterable[dated_terms.Terms], catalogue: Catalogue) -> facts.Contract:
    """What the contract's own row and terms say. The row need not be saved."""
    terms, package_id = list(terms), row.bonus_package_id
    free_days = catalogue.package_free_days(package_id, row.package_promise_id) if package_id else 0
    billed_elsewhere = Period.inclusive(row.start, row.billed_until) if row.billed_until else None
    return facts.Contract(
        number=row.number,
        signed=row.signed,
        start=row.start,
        stop=row.period.stop if row.end else None,
        terms=[
            facts.Terms(
                t.valid_from,
                catalogue.promised(t.tariff_id, t.promise_id),
                t.billing == rows.BillingInterval.MONTHLY,
                t.e_communication,
                t.direct_debit,
                t.kombi,
                t.prices_of,
            )
            for t in terms
            if t.tariff_id
        ],
        site=_site(row, catalogue),
        annual_kwh=row.annual_kwh,
        meter=_meter(row),
        ended_for_arrears=row.end_reason == Contract.EndReason.ARREARS,
        withdrawn=row.end_reason == Contract.EndReason.WITHDRAWAL,
        grid=facts.GridMode(row.grid),
        binding=row.binding,
        extra_free_days=[facts.FreeDays(free_days)] if free_days else [],
        billed=[billed_elsewhere] if billed_elsewhere else [],
        billed_elsewhere=billed_elsewhere,
        feed_in_price=row.feed_in_ct,
        feed_in_vat=row.feed_in_vat,
        grid_changes={day: facts.GridMode(mode) for day, mode in _changes(row, terms, "grid").items()},
        feed_in_price_changes=_changes(row, terms, "feed_in_ct"),
        feed_in_vat_changes=_changes(row, terms, "feed_in_vat"),
    )


def _changes(row: Contract, timeline: Sequence[dated_terms.Terms], name: str) -> dict[date, Any]:
    """The days on which one of the contract's own values gives way to another."""
    changes, before = {}, getattr(row, name)
    for terms in timeline:
        value = getattr(terms, name)
        if value != before and value not in (None, ""):
            changes[terms.valid_from] = before = value
    return changes


def _site(row: Contract, catalogue: Catalogue) -> facts.Site:
    point = row.metering_point

    def on(day: date) -> facts.Site:
        profile, area_id, station = row.site_on(day)
        return facts.Site(catalogue.areas[area_id].code, point.postcode, profile, station)

    first = on(row.start)
    later = tuple((c.valid_from, on(c.valid_from)) for c in point.all_changes if c.valid_from > row.start)
    return first._replace(later=later) if any(site != first for _, site in later) else first


def _meter(row: Contract) -> facts.Meter:
    point = row.metering_point
    if not point.smart_meter:
        return facts.Meter()
    days = [row.start, point.smart_since or row.start, *(change.valid_from for change in point.all_changes)]
    types = {day: point.is_smart_on(day) for day in days if day >= row.start}
    smart = [part.start for part, is_smart in spells(Period(row.start, FOREVER), False, types) if is_smart]
    if not smart:
        return facts.Meter()
    later = spells(Period(smart[0], FOREVER), True, types)[1:]
    return facts.Meter(smart[0], type_changes={part.start: is_smart for part, is_smart in later})


def _link_supply(accounts: Mapping[int, LoadedContract]) -> None:
    for account in accounts.values():
        links = {terms.valid_from: accounts.get(terms.supply_contract_id or 0) for terms in account.terms}
        if any(links.values()):
            supplies = {day: linked.facts if linked else None for day, linked in links.items()}
            account.facts.supply, account.facts.supply_changes = supplies.pop(min(supplies)), supplies


def has_period_due(account: LoadedContract, *, on: date) -> bool:
    due = next_period(account.facts) if account.facts.terms else None
    return due is not None and due.period.stop <= on


def load_values(accounts: Iterable[LoadedContract], *, until: date) -> None:
    """Adds the interval values and shared energy that the open periods need, for the days before `until`."""
    open_days = [(account, window) for account in accounts if (window := _window(account.facts, until))]
    _add_meter_values([(account, window) for account, window in open_days if account.facts.meter.smart_from])
    shared = load_shared({account.row.pk: window for account, window in open_days})
    for account, _ in open_days:
        account.facts.sharing = shared[account.row.pk].facts


def _add_meter_values(windows: Sequence[tuple[LoadedContract, Period]]) -> None:
    """Of the days before a window, only fractions of a Wh matter: they carry into the running total."""
    earlier = [(a, Period(a.facts.start, days.start)) for a, days in windows if a.facts.start < days.start]
    fine = load_days_finer_than_wh([(account.row.metering_point_id, before) for account, before in earlier])
    wanted = []
    for account, window in windows:
        contract = account.facts
        since = contract.meter.smart_from or contract.start
        carried = {day: kwh for day, kwh in fine[account.row.metering_point_id].items() if day >= since}
        # Where readings may have billed such a day, the engine must see that period to tell.
        read = (p for p in contract.billed if carried and is_read_at_both_ends(contract, p))
        first = min([window.start, *(p.start for p in read if any(day in p for day in carried))])
        contract.meter.earlier_kwh = total(kwh for day, kwh in carried.items() if day < first)
        wanted.append((account, Period(first, window.stop)))
    days = load_days([(account.row.metering_point_id, window) for account, window in wanted])
    for account, window in wanted:
        values = days[account.row.metering_point_id]
        account.facts.meter.days = {day: value for day, value in values.items() if day in window}


def _window(contract: facts.Contract, until: date) -> Period | None:
    stop = min(until, contract.stop or FOREVER)
    if stop <= contract.open_from:
        return None
    since = looks_back_to(contract, Period(contract.open_from, stop))
    return Period(min([since, *(period.start for period in contract.billed if since in period)]), stop)


def _add_invoices(accounts: Mapping[int, LoadedContract], reopened_from: Mapping[int, date]) -> None:
    invoices = Invoice.objects.filter(contract__in=accounts, cancels=None).order_by("first_day")
    for contract_id, first, last, occasion, cancellation in invoices.values_list(
        "contract_id", "first_day", "last_day", "occasion", "cancellation"
    ):
        account = accounts[contract_id]
        account.revisions[first] = account.revisions.get(first, 0) + 1
        if cancellation is None and first < reopened_from.get(contract_id, FOREVER):
            account.facts.billed = [*account.facts.billed, Period.inclusive(first, last)]
            account.closed_on = last if occasion == Occasion.FINAL else account.closed_on
    for request in InterimRequest.objects.filter(contract__in=accounts):
        contract = accounts[request.contract_id].facts
        contract.interim_stops = [*contract.interim_stops, request.last_day + DAY]
    for release in Release.objects.filter(contract__in=accounts):
        contract = accounts[release.contract_id].facts
        contract.released = {
            **contract.released,
            Period.inclusive(release.first_day, release.last_day): release.kwh,
        }


def _add_entitlements(accounts: Mapping[int, LoadedContract]) -> None:
    for grant in FreeDayGrant.objects.filter(contract__in=accounts).order_by("year"):
        contract = accounts[grant.contract_id].facts
        contract.extra_free_days = [
            *contract.extra_free_days,
            facts.FreeDays(grant.days, grant.year, grant.deferred),
        ]
    notices = PriceNotice.objects.filter(contract__in=accounts).select_related("version__tariff")
    for notice in notices.only(
        "contract", "effective", "objected", "version__valid_from", "version__tariff__code"
    ):
        contract, version = accounts[notice.contract_id].facts, notice.version
        contract.postponed = {
            **contract.postponed,
            (version.tariff.code, version.valid_from): notice.old_prices_stop,
        }


def _add_operator_invoices(accounts: Mapping[int, LoadedContract]) -> None:
    passed = [
        pk
        for pk, a in accounts.items()
        if facts.GridMode.PASSED in (a.facts.grid, *a.facts.grid_changes.values())
    ]
    if not passed:
        return
    lines = defaultdict(list)
    for row in OperatorLine.objects.filter(invoice__contract__in=passed).select_related("invoice"):
        lines[row.invoice].append(
            Line(
                kind=Kind(row.kind),
                component=row.component,
                period=Period.inclusive(row.first_day, row.last_day),
                quantity=row.quantity,
                unit=Unit(row.unit),
                unit_price=row.unit_price,
                net=row.net,
                working={"operator_invoice": row.invoice.number},
                label=row.label,
            )
        )
    for invoice, its_lines in lines.items():
        contract = accounts[invoice.contract_id].facts
        passed_on = facts.OperatorInvoice(invoice.number, invoice.period, its_lines)
        contract.operator_invoices = [*contract.operator_invoices, passed_on]


# Released names
Account = LoadedContract
load_accounts = load_contracts
