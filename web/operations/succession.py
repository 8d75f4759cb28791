"""Another person takes a contract over from a day on, as an heir or a partner who stays in the flat.

They get a contract of their own, so that neither sees the other's invoices, account or use.
"""

from datetime import date
from decimal import Decimal
from itertools import count
from typing import Any

from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from billing.invoicing.loading import load_contracts
from common.framework.formats import long_date
from common.messages import RefusedError, message, refuse_if_any
from common.periods import DAY, Period, months_after
from contracts.agreements import ending, handover, operations
from contracts.agreements.contact import lock_customer
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, Customer, Succession
from contracts.agreements.moving_out import Address
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import terms_on
from contracts.document_store.models import Document
from contracts.metering.models import Reading
from contracts.metering.readings import record_reading
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Promise
from engine.prices import agreements
from exchange.correspondence import free_letters
from web.operations.moving_in import paper_mandate, welcome


@transaction.atomic
def take_over(
    old: Contract,
    customer: Customer,
    *,
    first_day: date,
    signed: date,
    on: date,
    iban: str = "",
    bic: str = "",
    e_communication: bool = False,
    quarter_hour_consent: bool = False,
    reading: dict[str, Any] | None = None,
    forwarding: Address | None = None,
) -> Contract:
    """Returns the new contract. `customer` may be unsaved, and `reading` holds `record_reading`'s values."""
    lock_contract(old)
    _check(old, customer, first_day)
    terms, (promise, prices_of) = terms_on(old, first_day), _inherited(old, first_day, signed=signed)
    if promise.tariff.needs_quarter_hours and not quarter_hour_consent:
        raise RefusedError(
            message(
                "%(tariff)s needs a smart meter and consent to quarter-hour values",
                tariff=promise.tariff.name,
            )
        )
    if customer.pk is None:
        operations.register_customer(customer)
    lock_customer(customer)
    end, end_reason = old.end, old.end_reason
    package = old.package_promise
    new = Contract(
        number=operations.next_contract_number(),
        customer=customer,
        signed=signed,
        start=first_day,
        quarter_hour_consent=quarter_hour_consent,
        grid=terms.grid,
        feed_in_ct=terms.feed_in_ct,
        supply_contract=_linked(terms.supply_contract_id, customer, first_day),
        own_profile=old.site_on(first_day).profile if old.own_profile else "",
        package_promise=package.but(free_days=0) if package else None,
        **{
            name: getattr(old, name) for name in ("supplier", "metering_point", "annual_kwh", "bonus_package")
        },
    )
    if end and end >= first_day:
        new.end, new.end_reason = end, end_reason
    ending.end_contract(old, last_day=first_day - DAY, reason=Contract.EndReason.MOVE)
    refuse_if_any(ending.overlaps(new, new.period))
    new.save()
    handover.note_handover(old, to=new)
    mandate = paper_mandate(new, iban=iban, bic=bic, creditor_id=new.supplier_id)
    new.changes.create(
        valid_from=first_day,
        tariff=promise.tariff,
        promise=promise,
        prices_of=prices_of,
        billing=terms.billing,
        e_communication=e_communication and bool(customer.email),
        direct_debit=mandate is not None,
        mandate=mandate,
        kombi=False,
    )
    if forwarding:
        handover.forward(old, forwarding, to=new, on=on)
    if reading:
        record_reading(
            old.metering_point,
            day=first_day,
            reason=Reading.Reason.START,
            origin=Reading.Origin.CUSTOMER,
            **reading,
        )
    Succession.objects.create(old=old, new=new, former_end=end, former_end_reason=end_reason)
    _tell_of_end(old, on=on)
    welcome(new, on=on)
    return new


def _tell_of_end(old: Contract, *, on: date) -> None:
    """It does not say who has taken over."""
    with translation.override(old.customer.language):
        values = {"address": old.metering_point.address, "day": long_date(old.period.last)}
        text = _(
            "Another person takes over the contract for %(address)s. Yours ends on %(day)s, and its final "
            "invoice follows. If that is not what you want, please tell us at once."
        )
        subject = _("Confirmation of the end of your contract")
    free_letters.write(old, subject=subject, text=text % values, way=Document.Dispatch.USUAL, on=on)


def _check(old: Contract, customer: Customer, first_day: date) -> None:
    if customer.pk == old.customer_id:
        raise RefusedError(message("This is the same customer"))
    if customer.died_on:
        raise RefusedError(message("Customer %(number)s has died", number=customer.number))
    if old.void or first_day - DAY not in old.period:
        raise RefusedError(message("The contract does not run on %(day)s", day=first_day - DAY))


def _inherited(old: Contract, day: date, *, signed: date) -> tuple[Promise, date]:
    """The promise without what a contract gets or pays only once, and the first day of its prices.

    The guarantee and the months until a successor tariff run out when they would have.
    """
    facts = load_contracts([old.pk], Catalogue())[0].facts
    [held] = agreements(facts, Period(day, day + DAY))
    promise = promised_on(old, day)
    if promise.successor and promise.tariff.code != held.tariff.code:
        promise = promise.successor
    guaranteed_until, changes_on = (
        held.tariff.guarantee_stop(old.start) - DAY,
        held.tariff.takeover(old.signed),
    )
    included = promise.included_package
    inherited = promise.but(
        setup_fee=Decimal(0),
        free_days=0,
        included_package=included.but(free_days=0) if included else None,
        guarantee_months=0,
        guarantee_until=guaranteed_until if guaranteed_until >= day else None,
        successor_after_months=next(n for n in count() if months_after(signed, n) >= (changes_on or signed)),
    )
    return inherited, held.version.valid_from


def _linked(supply_id: int | None, customer: Customer, day: date) -> Contract | None:
    """Feed-in stays linked only where the same person has that supply by then."""
    at_its_point = Contract.objects.filter(metering_point__contracts=supply_id or 0)
    return at_its_point.running_on(day).filter(customer=customer).first()
