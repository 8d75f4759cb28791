"""The columns for a household on a low income: social tariff, residents and the renewables levies."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any

from common.framework.signals import Change, facts_changed
from common.messages import Message, message
from common.periods import FOREVER, Period, month_start
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.agreements.models.social import LevyRelief, Residents, SocialEligibility
from contracts.agreements.reliefs import reasons_against_relief
from engine import facts
from exchange.imports.importer import RecordsImporter, group_by

# A column, and the one that it cannot do without.
_NEEDS = {
    "social_until": "social_notice",
    "levy_relief_from": "levy_relief",
    "levy_relief_until": "levy_relief",
}


def store(file: RecordsImporter, pairs: Sequence[tuple[Record, Contract]]) -> None:
    """For contracts that have just been stored."""
    pairs = [(record, contract) for record, contract in pairs if _is_sound(file, record, contract)]
    entitled = [(record, contract) for record, contract in pairs if record["social_notice"]]
    file.author.create([_right(record, contract) for record, contract in entitled])
    file.author.create(
        [Residents(contract=c, valid_from=c.start, count=r["residents"]) for r, c in pairs if r["residents"]]
    )
    file.author.create(
        [_levy_relief(record, contract) for record, contract in pairs if record["levy_relief"]]
    )
    if entitled:
        _note_rivals(file, entitled)


def known_on(record: Record, contract: Contract, day: date) -> dict[str, str]:
    """The reliefs that the former system's instalment has in it, going by the row alone."""
    if any(reasons_against_relief(contract)):
        return {}
    right = record["social_notice"] and _right(record, contract).period
    relief = record["levy_relief"] and _levy_relief(record, contract)
    household = facts.Contract(
        number=contract.number,
        signed=contract.signed,
        start=contract.start,
        terms=(),
        site=facts.Site("", "", contract.site_on(day).profile),
        annual_kwh=contract.annual_kwh,
        grid=facts.GridMode(contract.grid),
        social=[right] if right else [],
        residents={contract.start: record["residents"] or 0},
        levy_changes={day: facts.LevyStatus(relief.kind)}
        if relief and relief.first_day <= day <= (relief.last_day or day)
        else {},
    )
    return household.reliefs_on(day)


def stored_values(contract_ids: Collection[int]) -> dict[int, dict[str, Any]]:
    """The earliest entry of each kind, by contract id and column."""
    kinds: dict[Any, dict[str, str]] = {
        SocialEligibility: {"social_notice": "notified", "social_until": "last_day"},
        Residents: {"residents": "count"},
        LevyRelief: {"levy_relief": "kind", "levy_relief_from": "first_day", "levy_relief_until": "last_day"},
    }
    found = {pk: dict.fromkeys(name for columns in kinds.values() for name in columns) for pk in contract_ids}
    for model, columns in kinds.items():
        rows = model.objects.filter(contract__in=contract_ids).reverse()
        for pk, *values in rows.values_list("contract", *columns.values()):
            found[pk] |= dict(zip(columns, values, strict=True))
    return found


def _right(record: Record, contract: Contract) -> SocialEligibility:
    return SocialEligibility(
        contract=contract, notified=record["social_notice"], last_day=record["social_until"]
    )


def _levy_relief(record: Record, contract: Contract) -> LevyRelief:
    first_day, last_day = record["levy_relief_from"] or contract.start, record["levy_relief_until"]
    return LevyRelief(contract=contract, kind=record["levy_relief"], first_day=first_day, last_day=last_day)


def _is_sound(file: RecordsImporter, record: Record, contract: Contract) -> bool:
    """A book may mark all of a household's contracts, so gas and feed-in get only a warning."""
    faults = list(_faults(record, contract))
    for column, cause in faults:
        file.refuse(record, column, cause)
    if faults or not (record["social_notice"] or record["residents"] or record["levy_relief"]):
        return False
    for cause in reasons_against_relief(contract):
        file.warn(cause, row=record.row)
        return False
    if (
        record["social_notice"]
        and (profile := contract.site_on(contract.start).profile) not in facts.SOCIAL_PROFILES
    ):
        cause = message("No social tariff is given on days with load profile %(profile)s.", profile=profile)
        file.warn(cause, row=record.row)
    return True


def _faults(record: Record, contract: Contract) -> Iterator[tuple[str, Message]]:
    for column, needed in _NEEDS.items():
        if record[column] and not record[needed]:
            yield column, message("This needs a value in the column %(column)s.", column=needed)
    if (
        record["social_until"]
        and record["social_notice"]
        and record["social_until"] < record["social_notice"]
    ):
        yield "social_until", message("The last day is before the notice.")
    if (record["levy_relief_until"] or FOREVER) < (record["levy_relief_from"] or contract.start):
        yield "levy_relief_until", message("The last day is before the first.")


def _note_rivals(file: RecordsImporter, entitled: Sequence[tuple[Record, Contract]]) -> None:
    """Warns where a customer has the right twice on a day. The other contract's invoices may be affected."""
    rights = SocialEligibility.objects.filter(
        contract__customer__in={contract.customer_id for _, contract in entitled}, contract__void=False
    )
    by_customer = group_by(rights.select_related("contract"), lambda right: right.contract.customer_id)
    changes = []
    for record, contract in entitled:
        its_rights = by_customer[contract.customer_id]
        claimed = {r: days for r in its_rights if r.period and (days := r.period & r.contract.period)}
        own = [days for right, days in claimed.items() if right.contract_id == contract.pk]
        if own and any(days & own[0] for right, days in claimed.items() if right.contract_id != contract.pk):
            cause = message(
                "Customer %(customer)s has the social tariff on several contracts. On each day only the "
                "one with the earliest notice gets it.",
                customer=contract.customer.number,
            )
            file.warn(cause, row=record.row)
            since = Period(month_start(record["social_notice"], 1), FOREVER)
            changes.append(Change(period=since, cause=cause, contract_ids=[contract.pk]))
    if changes:
        facts_changed.send(SocialEligibility, changes=changes)
