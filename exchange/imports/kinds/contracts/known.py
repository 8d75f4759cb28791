"""Rows of contracts that are stored already. They can bring an end; nothing else is overwritten."""

from collections.abc import Iterator, Sequence
from typing import Any

from billing.invoicing.ledger import lock_contracts
from common.framework.signals import Change, Ends, ends_changed, facts_changed
from common.messages import message
from common.periods import FOREVER, Period, years_after
from common.tables import Record
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import Terms, load_terms
from exchange.imports.importer import RecordsImporter
from exchange.imports.kinds.contracts import reliefs, takeover

_PLAIN = ("signed", "start", "end", "end_reason", "annual_kwh", "grid", "binding", "profile", "billed_until")


def update(file: RecordsImporter, records: Sequence[Record]) -> list[Record]:
    """Returns the rows whose contracts are not known yet."""
    # Looked up before joining: the planner knows nothing of the rows that this import has added.
    numbers = [record["contract"] for record in records]
    ids = list(Contract.including_void.filter(number__in=numbers).values_list("pk", flat=True))
    stored = (
        Contract.including_void.filter(pk__in=ids)
        .select_related("customer", "metering_point", "supply_contract")
        .prefetch_related("metering_point__changes")
    )
    contracts = {contract.number: contract for contract in stored}
    pairs = []
    for record in records:
        if (contract := contracts.get(record["contract"])) is None:
            continue
        if record["customer"] != contract.customer.number and (
            record["metering_point"] != contract.metering_point.number
        ):
            cause = message("This number belongs to a contract of another customer and metering point.")
            file.refuse(record, "contract", cause)
        else:
            pairs.append((record, contract))
    if pairs:
        ended = _add_ends(file, pairs)
        file.outcome.corrected += ended
        file.outcome.unchanged += len(pairs) - ended
        _warn_of_differences(file, pairs)
    return [record for record in records if record["contract"] not in contracts]


def _add_ends(file: RecordsImporter, pairs: Sequence[tuple[Record, Contract]]) -> int:
    ending = {
        contract.pk: (record, contract) for record, contract in pairs if record["end"] and not contract.end
    }
    lock_contracts(ending)
    withdrawn = set(Contract.history.filter(id__in=ending).values_list("id", "end"))
    ended = []
    for pk, (record, contract) in ending.items():
        if record["end"] < (contract.billed_until or contract.start):
            cause = message(
                "The stored contract runs at least until %(day)s.",
                day=contract.billed_until or contract.start,
            )
            file.refuse(record, "end", cause)
        elif file.job.choices.restore or (pk, record["end"]) not in withdrawn:
            contract.end, contract.end_reason = record["end"], record["end_reason"] or ""
            is_withdrawn = contract.end_reason == Contract.EndReason.WITHDRAWAL  # which voids a set-up fee
            ended.append((contract, Period(contract.start if is_withdrawn else record["end"], FOREVER)))
            if _leaves_free_days_uncredited(contract):
                cause = message(
                    "%(contract)s gets no final invoice here. Check that its free days were credited.",
                    contract=contract.number,
                )
                file.warn(cause, row=record.row)
    file.author.update([contract for contract, _ in ended], ["end", "end_reason"])
    if ended:
        cause = message("The contract was given an end")
        changes = [Change(period=after, cause=cause, contract_ids=[c.pk]) for c, after in ended]
        facts_changed.send(Contract, changes=changes)
        ends_changed.send(Contract, ends=Ends(contract_ids=[c.pk for c, _ in ended], on=file.job.on))
    return len(ended)


def _leaves_free_days_uncredited(contract: Contract) -> bool:
    """The former system issued its last invoice without knowing that it was the final one."""
    if contract.end != contract.billed_until or contract.period.stop >= years_after(contract.start):
        return False
    promise = promised_on(contract, contract.start)
    is_lost = contract.end_reason == Contract.EndReason.ARREARS
    return bool(promise.free_days) and promise.free_days_deferred and not is_lost


def _warn_of_differences(file: RecordsImporter, pairs: Sequence[tuple[Record, Contract]]) -> None:
    ids = [contract.pk for _, contract in pairs]
    first_terms = {pk: terms[0] for pk, terms in load_terms(ids).items() if terms}
    mandates = Mandate.objects.in_bulk(
        [terms.mandate_id for terms in first_terms.values() if terms.mandate_id]
    )
    taken_over = takeover.stored_figures(ids)
    noted = reliefs.stored_values(ids)
    for record, contract in pairs:
        terms = first_terms.get(contract.pk, Terms(contract.start))
        stored = _as_columns(contract, terms, mandates.get(terms.mandate_id)) | taken_over[contract.pk]
        stored |= noted[contract.pk]
        if names := [file.records.headings[name] for name in _differing(record, stored)]:
            cause = message(
                "Contract %(contract)s is stored with other values, which stand: %(columns)s.",
                contract=contract.number,
                columns=", ".join(names),
            )
            file.warn(cause, row=record.row)


def _differing(record: Record, stored: dict[str, Any]) -> Iterator[str]:
    for name, value in stored.items():
        if record[name] is not None and getattr(record[name], "pk", record[name]) != value:
            yield name


def _as_columns(contract: Contract, terms: Terms, mandate: Mandate | None) -> dict[str, Any]:
    customer, point = contract.customer, contract.metering_point
    return {
        "customer": customer.number,
        **{name: getattr(customer, name) for name in ("name", "email", "phone", "language")},
        **({"vat_number": customer.vat_number} if customer.vat_number else {}),
        "metering_point": point.number,
        **{name: getattr(point, name) for name in ("street", "postcode", "city", "amperes")},
        "grid_area": point.on(contract.start).grid_area_id,
        "smart_meter": point.is_smart_on(contract.start),
        **{name: getattr(contract, name) for name in (*_PLAIN, "feed_in_ct", "feed_in_vat")},
        "supplier": contract.supplier_id,
        "bonus": contract.bonus_package_id,
        "supply_contract": contract.supply_contract.number if contract.supply_contract else None,
        "tariff": terms.tariff_id,
        **{name: getattr(terms, name) for name in ("billing", "e_communication", "direct_debit", "kombi")},
        **({"mandate": mandate.reference, "iban": mandate.iban} if mandate else {"mandate": None}),
    }
