"""Invoices and instalments that today's facts and rules would not give, though nothing is flagged."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import Exists, F, Min, OuterRef

from billing.invoicing.corrections import open_flags, propose_many
from billing.invoicing.models import InstalmentPlan, Invoice, InvoiceFlag, Replacement
from contracts.agreements.models import Contract
from tools.upkeep.audit.base import Finding, batches


def check(*, on: date, every_invoice: bool) -> Iterator[Finding]:
    """Bills again what release 0.1 issued or, with `every_invoice`, all that stands."""
    for contracts in batches(Contract.objects.filter(purges=None).only("pk")):
        ids = [contract.pk for contract in contracts]
        yield from _invoices(ids, on=on, every_invoice=every_invoice)
        yield from _instalments(ids, on=on)


def _invoices(contract_ids: Sequence[int], *, on: date, every_invoice: bool) -> Iterator[Finding]:
    invoices = Invoice.objects.standing().filter(contract__in=contract_ids)
    invoices = invoices.exclude(contract__in=open_flags().values("invoice__contract"))
    if not every_invoice:
        invoices = invoices.filter(announcements=None)
    if not (since := dict(invoices.values_list("contract").annotate(Min("first_day")))):
        return
    # A flag that is cleared while the invoice stands says that a clerk has left it as issued.
    flags = InvoiceFlag.objects.filter(invoice__contract__in=since, kind=InvoiceFlag.Kind.CHANGED)
    left = set(flags.values_list("invoice", flat=True))
    for correction in propose_many(since, on=on):
        number = correction.contract.number
        if correction.obstacle:
            yield Finding("outdated", number, f"its invoices would be held today: {correction.obstacle}")
        elif changed := [p.old.number for p in correction.pairs if p.old and p.old.pk not in left]:
            detail = f"correcting {', '.join(changed)} would change what is owed by {correction.difference}"
            yield Finding("outdated", number, detail)


def _instalments(contract_ids: Sequence[int], *, on: date) -> Iterator[Finding]:
    later = InstalmentPlan.objects.filter(contract=OuterRef("contract"), pk__gt=OuterRef("pk"))
    corrected = Replacement.objects.filter(
        old__contract=OuterRef("contract"), old__issued_on=OuterRef("set_on"), new__announcements=None
    ).exclude(old__kwh=F("new__kwh"))
    plans = InstalmentPlan.objects.filter(
        ~Exists(later),
        Exists(corrected),
        contract__in=Contract.objects.running_on(on).filter(pk__in=contract_ids),
        reason=InstalmentPlan.Reason.INVOICE,
    )
    for number, amount in plans.values_list("contract__number", "amount"):
        yield Finding(
            "outdated", number, f"the instalment of {amount} rests on an invoice that was corrected"
        )
