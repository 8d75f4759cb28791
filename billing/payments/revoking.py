"""Revokes a mandate, and takes that or a change of account back."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import Any

from django.db import transaction

from billing.invoicing import ledger
from billing.payments import announcing, asking, mandates, recalling
from billing.payments.account_status import status_of
from billing.payments.decisions import decide_all
from billing.payments.letter_layout import mandate_data
from billing.payments.models import Way
from common.messages import RefusedError, message
from common.periods import FOREVER
from contracts.agreements import edits
from contracts.agreements.models import Contract, Mandate

Record = dict[str, Any]  # plain JSON: `terms` by contract id, and `mandates` as they were by theirs


def can_revoke(mandate: Mandate, *, on: date) -> bool:
    return mandate.allows_debit and (mandate.ended or FOREVER) > on


@transaction.atomic
def revoke(mandate: Mandate, *, on: date) -> list[Contract]:
    """Nothing more is debited under it, and the account goes on taking credits. Returns its contracts."""
    ledger.lock_contracts([contract.pk for contract in mandates.contracts_using(mandate, on=on)])
    mandate.refresh_from_db(from_queryset=Mandate.objects.select_for_update(no_key=True))
    if not can_revoke(mandate, on=on):
        raise RefusedError(message("This mandate allows no debits anyway."))
    contracts = mandates.contracts_using(mandate, on=on)
    recalling.recall_orders(recalling.unsent().filter(mandate=mandate), on=on)
    debited = {
        contract: [d.item.pk for d in decide_all(status_of(contract, on=on)) if d.way == Way.DEBIT]
        for contract in contracts
    }
    mandates.keep_for_credits(mandate, contracts, on=on)
    for contract, items in debited.items():
        announcing.record([announcing.about_instalments(contract.pk, Way.TRANSFER, on=on)])
        if items or (contract.end or FOREVER) >= on:
            asking.tell(
                contract,
                "mandate_revoked",
                on=on,
                asking_for=items,
                by_transfer=True,
                mandate=mandate_data(mandate),
                with_the_bank=recalling.sent_debits(contract),
            )
    return contracts


@contextmanager
def recorded(contracts: Iterable[Contract]) -> Iterator[Record]:
    """Fills in what is done meanwhile to these contracts' accounts, for `take_back`."""
    record: Record = {}
    with transaction.atomic():
        contracts = list(contracts)
        ledger.lock_contracts([contract.pk for contract in contracts])
        before = _states(contracts)
        with ExitStack() as noting:
            record["terms"] = {str(c.pk): noting.enter_context(edits.noting_edits(c)) for c in contracts}
            yield record
        after = _states(contracts, also=before)
        record["mandates"] = {str(pk): before.get(pk) for pk in after if before.get(pk) != after[pk]}


def _states(contracts: list[Contract], also: Iterable[int] = ()) -> dict[int, list[str]]:
    ids = {*also, *Mandate.objects.filter(changes__contract__in=contracts).values_list("pk", flat=True)}
    rows = Mandate.objects.filter(pk__in=ids).values_list("pk", "ended", "bic")
    return {pk: [str(ended or ""), bic] for pk, ended, bic in rows}


@transaction.atomic
def take_back(record: Record, *, on: date) -> None:
    """The former account and its mandate hold again. What was asked for by transfer stays so."""
    ledger.lock_contracts([int(pk) for pk in record["terms"]])
    contracts = list(Contract.including_void.filter(pk__in=record["terms"]).order_by("pk"))
    touched = Mandate.objects.select_for_update(no_key=True).filter(pk__in=record["mandates"]).order_by("pk")
    added = [mandate for mandate in touched if record["mandates"][str(mandate.pk)] is None]
    for mandate in added:
        if mandate.ended or set(mandates.contracts_using(mandate, on=on)) - set(contracts):
            raise RefusedError(message("The account was changed again since. Take that back first."))
    recalling.recall_orders(recalling.unsent().filter(mandate__in=touched, contract__in=contracts), on=on)
    for contract in contracts:
        _keep_transfers(contract, on=on)
        edits.revert(contract, record["terms"][str(contract.pk)])
    for mandate in touched:
        ended, mandate.bic = record["mandates"][str(mandate.pk)] or (str(on), mandate.bic)
        mandate.ended = date.fromisoformat(ended) if ended else None
        mandate.save(update_fields=["ended", "bic"])
    for contract in (contract for contract in contracts if record["terms"][str(contract.pk)]):
        status = status_of(contract, on=max(on, contract.start))
        # Each debit is announced afresh, since the last letter named another account or none.
        announcing.record([announcing.about_instalments(contract.pk, Way.TRANSFER, on=on)])
        asking.tell(
            contract,
            "account_restored",
            on=on,
            mandate=mandate_data(status.mandate) if status.mandate else None,
            debited=status.is_debited,
        )


def _keep_transfers(contract: Contract, *, on: date) -> None:
    status = status_of(contract, on=on)
    announcing.record(
        announcing.about_item(decision.item, Way.TRANSFER, on=on, due_on=decision.due_on)
        for decision in decide_all(status)
        if decision.way == Way.TRANSFER and decision.is_announced and decision.item.pk not in status.told
    )
