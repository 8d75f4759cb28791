"""Turns a confirmed application into a customer, a metering point and a contract."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from billing.invoicing.outlook import Costs, costs_of
from billing.payments.mandates import add_online_mandate
from bonuses import wash
from common.framework.locks import lock_until_commit
from common.legal_periods import SWITCH
from common.messages import RefusedError, message
from common.periods import DAY, FOREVER, Period
from contracts.agreements import operations as contracts
from contracts.agreements.ending import end_contract, give_notice, last_day_to_withdraw
from contracts.agreements.handover import note_handover
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.terms import terms_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import GridArea
from contracts.users.models import User
from web.storefront import confirmation, mails, offers, operations, queries
from web.storefront.models import Application, Consent, Withdrawal


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What staff settle on accepting.

    `handover` is the reason with which a contract that holds the metering point ends the day before.
    `grid_area`, `profile` and `weather_station` describe a metering point that is new.
    """

    start: date
    grid: str = Contract.Grid.CALCULATED
    customer: Customer | None = None
    handover: str = ""
    grid_area: GridArea | None = None
    profile: str = ""
    weather_station: str = ""


class Preview(NamedTuple):
    costs: Costs | None
    ended: Contract | None


def earliest_start(application: Application, *, on: date) -> date | None:
    """For an acceptance on `on`. None if the applicant has asked for supply inside the withdrawal period."""
    return None if application.early_supply else last_day_to_withdraw(on) + DAY


def proposed_start(application: Application, *, on: date) -> date:
    """The day that was wished, unless the withdrawal period or the change of supplier needs more time."""
    after_a_switch = date.min if application.moving_in else SWITCH.after(on)
    return max(application.start, earliest_start(application, on=on) or date.min, after_a_switch)


@transaction.atomic
def accept(application: Application, decision: Decision, *, by: User | None, now: datetime) -> Contract:
    """Signs the contract today, on what the applicant was shown, and sends its confirmation."""
    today = timezone.localdate(now)
    contract, _ended = _sign(application, decision, on=today)
    application.state, application.contract = Application.State.ACCEPTED, contract
    application.decided_at, application.decided_by = now, by
    application.save()
    mails.welcome(application, confirmation.create(application, contract, on=today), now=now)
    wash.welcome(contract, on=today)
    return contract


@transaction.atomic
def preview(application: Application, decision: Decision, *, on: date) -> Preview:
    """Signs and takes it all back, so that it refuses just what `accept` would."""
    contract, ended = _sign(application, decision, on=on)
    costs = costs_of(contract, terms_on(contract, contract.start), Catalogue())
    transaction.set_rollback(True)
    return Preview(costs, ended)


def _sign(application: Application, decision: Decision, *, on: date) -> tuple[Contract, Contract | None]:
    operations.lock_waiting(application)
    lock_until_commit(f"storefront.point:{application.metering_point}")
    _check(application, decision, on=on)
    contract = application.as_contract(signed=on)
    contract.start, contract.grid = decision.start, decision.grid
    contract.metering_point = queries.known_point(application) or _new_point(application, decision)
    ended = _hand_over(contract.metering_point, application, decision)
    contract.customer = decision.customer or contracts.register_customer(_new_customer(application))
    contracts.sign_contract(
        contract,
        tariff=offers.tariff_as_shown(application),
        billing=application.billing,
        e_communication=application.e_communication,
        mandate=_mandate(application, contract.customer),
        kombi=application.kombi,
        promise=application.promise,
        prices_of=application.prices_from,
    )
    if ended:
        note_handover(ended, to=contract)
    return contract, ended


def _mandate(application: Application, customer: Customer) -> Mandate | None:
    """Only the consent to a mandate's wording makes one."""
    consent = application.consents.filter(kind=Consent.Kind.MANDATE).first()
    if not (application.direct_debit and consent):
        return None
    return add_online_mandate(
        customer,
        creditor=application.tariff.supplier,
        wording=consent.wording,
        given_at=consent.given_at,
        iban=application.iban,
        holder=application.holder,
        bic=application.bic,
    )


def _check(application: Application, decision: Decision, *, on: date) -> None:
    tariff, earliest = application.tariff, earliest_start(application, on=on)
    if application.withdrawals.filter(state=Withdrawal.State.WAITING).exists():
        raise RefusedError(message("A withdrawal names this application. Please decide on that first."))
    if not application.metering_point:
        raise RefusedError(message("Please enter the metering point first."))
    if earliest and decision.start < earliest:
        text = message(
            "The applicant has not asked for supply inside the withdrawal period, so it can begin on "
            "%(day)s at the earliest.",
            day=earliest,
        )
        raise RefusedError(text)
    if offers.were_prices_rewritten(application):
        text = message("The prices have changed since this application. Decline it, and ask for a new one.")
        raise RefusedError(text)
    if not tariff.supplier.street:
        text = message(
            "The withdrawal notice needs the address of %(supplier)s.", supplier=tariff.supplier.name
        )
        raise RefusedError(text)


def _new_point(application: Application, decision: Decision) -> MeteringPoint:
    point = application.as_point()
    point.grid_area = decision.grid_area or application.grid_area
    point.profile, point.weather_station = decision.profile or application.profile, decision.weather_station
    point.save()
    return point


def _new_customer(application: Application) -> Customer:
    contact = {name: getattr(application, name) for name in ("name", "email", "phone", "language")}
    return Customer(**contact, **application.postal_address)


def _hand_over(point: MeteringPoint, application: Application, decision: Decision) -> Contract | None:
    holders = Contract.objects.filter(metering_point=point).overlapping(Period(decision.start, FOREVER))
    if (holder := holders.order_by("start").last()) is None:
        return None
    if holder.start >= decision.start:
        text = message(
            "Contract %(other)s takes this metering point on %(day)s. Choose a later first day, or decline.",
            other=holder.number,
            day=holder.start,
        )
        raise RefusedError(text)
    if decision.handover == Contract.EndReason.MOVE:
        return end_contract(holder, last_day=decision.start - DAY, reason=decision.handover)
    if decision.handover == Contract.EndReason.CUSTOMER:
        applied = timezone.localdate(application.submitted_at)
        return give_notice(holder, reason=decision.handover, notice_on=applied, last_day=decision.start - DAY)
    text = message(
        "Contract %(other)s has this metering point. Say why it ends, or decline the application.",
        other=holder.number,
    )
    raise RefusedError(text)
