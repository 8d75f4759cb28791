"""One household in each state that payments know, as of `TODAY`."""

from types import SimpleNamespace

from billing.payments import dunning, mandates, operations, plans
from billing.payments.models import BankTransaction
from tests.billing.payments.bank import book, collect, entry, execute, owe, send_back
from tests.factories import day, fictional_iban, make_contract

TODAY = day("2026-03-10")


def scene(**options):
    debited, late, planned, broken, disputing = (
        make_contract("avia-strom", direct_debit=n in (0, 2), **options) for n in range(5)
    )
    for contract in (debited, late, planned, broken, disputing):
        owe(contract, "86", "2026-01-15")
    owe(debited, "86", "2026-02-13")
    owe(planned, "412.37", "2026-01-14", kind="opening")
    plans.grant(planned, months=12, on=day("2026-01-15"))
    plans.grant(broken, months=2, on=day("2026-01-15"))
    operations.block(disputing, reason="The meter is being tested", on=day("2026-01-10"))
    execute(*collect("2026-01-15"))
    send_back(debited.orders.get(), "2026-01-19", charge="3.50")
    for on in ("2026-01-21", "2026-02-15", str(TODAY)):
        plans.review(on=day(on))
        dunning.run(on=day(on))
    mandates.change_account(planned, iban=fictional_iban(1000 + planned.pk), holder="Muster", on=TODAY)
    [file] = collect("2026-03-12")
    book(entry("86", TODAY, text="Strom März", name=late.customer.name.upper(), reference=f"Q{late.pk}"))
    waiting = BankTransaction.objects.latest("pk")
    return SimpleNamespace(debited=debited, late=late, disputing=disputing, file=file, waiting=waiting)
