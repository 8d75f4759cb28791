"""A contract that was entered for the wrong person.

It is void, and keeps its documents, mandate and payments. The right person gets a contract of their own on
the same terms, so that neither ever sees anything of the other's.
"""

from copy import copy
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.db import models, transaction

from billing.invoicing import endings, ledger, taken_over
from billing.invoicing.instalments import current_plan
from billing.invoicing.models import LedgerEntry
from billing.invoicing.operations import bill_contracts
from bonuses.models import FuelCard, Purchase, WashCard
from bonuses.settlement import settle
from common.messages import RefusedError, message
from common.money import ZERO
from contracts.agreements import edits, operations
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Contract, Customer, Mandate, TermsChange
from web.operations import contract_letters
from web.operations.mending import voiding
from web.operations.mending.neighbours import Facts, mending
from web.operations.moving_in import paper_mandate, welcome

_Row = TypeVar("_Row", bound=models.Model)
_Kind = LedgerEntry.Kind


@transaction.atomic
def change_customer(
    contract: Contract, customer: Customer, *, was_used_by_them: bool, on: date, iban: str = "", bic: str = ""
) -> tuple[Contract, Facts]:
    """Returns the right customer's contract. `customer` may be unsaved.

    With `was_used_by_them`, it is the right customer who has paid and bought, and that goes with them.
    """
    with mending(contract, on=on):
        if contract.void:
            raise RefusedError(message("Contract %(contract)s is void already", contract=contract.number))
        if customer.pk == contract.customer_id:
            raise RefusedError(message("Nothing was changed"))
        if customer.pk is None:
            operations.register_customer(customer)
        lock_customer(customer)
        as_entered, figures = copy(contract), taken_over.figures_of(contract)
        goodwill = list(contract.entries.filter(kind=_Kind.GOODWILL, reversal=None, reverses=None))
        facts = voiding.make_void(contract, on=on)
        new = _copy(as_entered, number=operations.next_contract_number(), customer=customer)
        _copy_terms(contract, new, paper_mandate(new, iban=iban, bic=bic, creditor_id=new.supplier_id))
        _copy_facts(contract, new)
        taken_over.set_figures(new, figures, on=on)
        ledger.post([_goodwill_for(new, entry, on=on) for entry in goodwill])
        _relink(contract, new)
        paid = _hand_on(contract, new, most=_credit(contract), on=on) if was_used_by_them else ZERO
        contract_letters.tell_of_error(contract, on=on)
        welcome(new, on=on)
        if contract.invoices.exists():
            bill_contracts([new.pk], on=on)
        settle([customer.pk], on=on)
    return new, facts | {"replacement": new.pk, "was_used_by_them": was_used_by_them, "paid": str(paid)}


def take_back_customer(contract: Contract, facts: Facts, *, on: date) -> Contract:
    """Returns the contract that had replaced it, which is void in its turn."""
    with mending(contract, on=on):
        replacement = Contract.objects.filter(pk=facts["replacement"]).first()
        if replacement is None:
            raise RefusedError(edits.CHANGED_SINCE)
        voiding.make_void(replacement, on=on)
        if facts["was_used_by_them"]:
            _hand_on(replacement, contract, most=Decimal(facts["paid"]), on=on)
        _relink(replacement, contract)
        voiding.bring_back(contract, facts, on=on)
        contract_letters.tell_of_error(replacement, on=on)
    return replacement


def _copy(row: _Row, **changed: Any) -> _Row:
    kept = {f.attname: getattr(row, f.attname) for f in row._meta.concrete_fields if not f.primary_key}
    twin = type(row)(**kept)
    for name, value in changed.items():
        setattr(twin, name, value)
    twin.save()
    return twin


def _copy_terms(old: Contract, new: Contract, mandate: Mandate | None) -> None:
    """Not the bank account, and e-communication only for somebody with an address."""
    first, *later = old.changes.all()
    has_email = bool(new.customer.email)
    own = {"mandate": mandate, "direct_debit": mandate is not None}
    _copy(first, contract=new, e_communication=first.e_communication and has_email, **own)
    for change in later:
        for name in (*own, *(() if has_email else ("e_communication",))):
            change.clear_term(name)
        if change.names:
            _copy(change, contract=new)


def _copy_facts(old: Contract, new: Contract) -> None:
    """Not the notices of price changes: the right customer has had none."""
    sets = (old.grants, old.social, old.residents, old.levy_reliefs, old.memberships)
    rows: list[Any] = [row for its in (*sets, old.interim_requests, old.releases) for row in its.all()]
    for row in (*rows, *filter(None, [current_plan(old)])):
        _copy(row, contract=new)
    for invoice in old.operator_invoices.all():
        twin = _copy(invoice, contract=new)
        for line in invoice.lines.all():
            _copy(line, invoice=twin)


def _goodwill_for(new: Contract, entry: LedgerEntry, *, on: date) -> LedgerEntry:
    credit = endings.copy_of(entry, key=f"goodwill:handed-on-{entry.pk}", on=on)
    credit.contract_id = new.pk
    return credit


def _relink(old: Contract, new: Contract) -> None:
    for model in (Contract, TermsChange):
        for row in model._base_manager.filter(supply_contract=old):
            row.supply_contract = new
            row.save(update_fields=["supply_contract"])


def _credit(contract: Contract) -> Decimal:
    return max(-ledger.balance(contract), ZERO)


def _hand_on(old: Contract, new: Contract, *, most: Decimal, on: date) -> Decimal:
    """The cards and purchases, and up to `most` of the credit. Returns how much that was."""
    theirs: list[Any] = [FuelCard, Purchase]
    if not WashCard.objects.filter(contract=new).exists():
        theirs.append(WashCard)
    for model in theirs:
        for row in model._base_manager.filter(contract=old):
            row.contract = new
            row.save(update_fields=["contract"])
    if amount := min(most, _credit(old)):
        if old.open_items.filter(in_transit=True).exists():
            raise RefusedError(message("Money for this contract is with the bank; wait for the statement"))
        ledger.post(
            [
                LedgerEntry(
                    contract=contract,
                    key=f"handed-on:{old.pk}:{new.pk}:{contract.pk}",
                    kind=_Kind.TRANSFER,
                    day=on,
                    due_on=on,
                    amount=signed,
                    reference=other.number,
                )
                for contract, other, signed in ((old, new, amount), (new, old, -amount))
            ]
        )
    return amount
