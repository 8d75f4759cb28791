import json
import re
from decimal import Decimal
from io import StringIO

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection
from django.test.utils import CaptureQueriesContext
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from billing.invoicing import instalments
from billing.invoicing.ledger import balance
from billing.payments import files, mandates, ordering, sepa
from billing.payments.models import Order, PaymentFile
from common.messages import RefusedError
from contracts.agreements.models import Mandate
from tests.billing.payments.bank import (
    collect,
    execute,
    invoiced,
    letters,
    open_amounts,
    owe,
    pay,
    pay_out,
    read,
    send_back,
)
from tests.factories import bill, day, fictional_iban, make_contract

pytestmark = pytest.mark.django_db


def debtor(amount="80", due="2026-01-15", tariff="avia-strom", **options):
    contract = make_contract(tariff, **options)
    owe(contract, amount, due)
    return contract


def test_what_is_due_is_debited_once_and_booked_only_by_the_statement():
    contract = debtor()
    owe(contract, "90", "2026-02-15")
    debtor(direct_debit=False)
    [file] = collect("2026-01-15")
    batch = read(file).find("CstmrDrctDbtInitn/PmtInf")
    expected = {
        "ReqdColltnDt": "2026-01-15",
        "NbOfTxs": "1",
        "CtrlSum": "80.00",
        "CdtrAcct/Id/IBAN": contract.supplier.iban,
        "CdtrSchmeId/Id/PrvtId/Othr/Id": contract.supplier.creditor_id,
        "DrctDbtTxInf/DrctDbtTx/MndtRltdInf/MndtId": "M000001",
        "DrctDbtTxInf/DbtrAcct/Id/IBAN": fictional_iban(1),
    }
    assert {path: batch.findtext(path) for path in expected} == expected
    assert (balance(contract), collect("2026-01-15"), letters(contract)) == (170, [], [])
    execute(file)
    assert (open_amounts(contract), collect("2026-01-20")) == ([90], [])


def test_the_database_refuses_a_second_order_for_an_item():
    debtor()
    order = collect("2026-01-15")[0].orders.get()
    order.pk, order.end_to_end_id = None, "OTHER"
    with pytest.raises(IntegrityError):
        order.save()


def test_each_supplier_has_its_own_file():
    debtor(), debtor(), debtor(tariff="energieag-fairteiler")
    assert sorted(file.count for file in collect("2026-01-15")) == [1, 2]


def test_good_friday_moves_to_the_tuesday_after_easter():
    contract = debtor(due="2026-04-03")
    assert (collect("2026-04-03")[0].first_day, letters(contract)) == (day("2026-04-07"), [])


def test_an_invoice_is_its_own_notice():
    contract, invoice = invoiced()
    [file] = collect("2026-01-16")
    assert (file.total, letters(contract)) == (invoice.gross, [])
    assert invoice.number in read(file).findtext(".//Ustrd")


def test_a_fee_and_a_changed_day_get_a_notice_and_wait_for_it():
    on_time, late, fined = debtor(), debtor(due="2026-01-05"), make_contract("avia-strom")
    owe(fined, "3", "2026-01-15", kind="fee")
    [file] = collect("2026-01-15", today="2026-01-13")
    assert [batch.findtext("ReqdColltnDt") for batch in read(file).iter("PmtInf")] == [
        "2026-01-15",
        "2026-01-27",
    ]
    assert [letters(c) for c in (on_time, late, fined)] == [[], ["debit_notice"], ["debit_notice"]]
    assert late.orders.get().day == day("2026-01-27")


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("Aimée Šćepanović & Söhne", "Aimee Scepanovic + Soehne"),
        ("Иван Петров", "Ivan Petrov"),
        ("ü" * 70, "ue" * 35),
        ("<Nm>\x00\n", "Nm"),
        ("🙂", "NOTPROVIDED"),
    ],
)
def test_no_name_spoils_a_file(name, written):
    assert sepa._name(name) == written
    debtor(name=name.replace("\x00", ""))
    assert read(collect("2026-01-15")[0]).findtext(".//Dbtr/Nm") == written


@given(st.text())
def test_any_text_becomes_what_banks_take(text):
    assert re.fullmatch(r"[A-Za-z0-9/?:().,'+ -]{0,70}", sepa.plain(text, 70))


def test_files_pass_the_published_schemas(shared):
    debtor()
    swiss = debtor()
    Mandate.objects.filter(customer=swiss.customer).update(iban="CH9300762011623852957", bic="UBSWCHZH80A")
    refunded = debtor("-20", name="Иван")
    made = [*collect("2026-01-15"), *pay_out("2026-01-15", only=[refunded.pk])]
    for file, name in zip(made, ["pain.008.001.08", "pain.001.001.09"], strict=True):
        etree.XMLSchema(file=shared / f"samples/bank/xsd/{name}.xsd").assertValid(
            etree.fromstring(file.content)
        )
    assert [town.text for town in read(made[0]).iter("TwnNm")] == ["Musterstadt"]


def test_a_file_that_fails_its_schema_is_not_stored():
    supplier = debtor().supplier
    supplier.iban = "no IBAN"
    supplier.save()
    outcome = ordering.collect(due_by=day("2026-01-15"), today=day("2026-01-10"))
    assert "does not follow pain.008.001.08" in str(outcome.warnings[0])
    assert not Order.objects.exists()


@pytest.mark.parametrize(
    "fault", [{"ended": day("2026-01-15")}, {"iban": "AT001"}, {"signed": day("2023-01-14")}]
)
def test_a_bad_mandate_is_left_out_and_named(fault):
    bad, good = debtor(), debtor()
    Mandate.objects.filter(customer=bad.customer).update(**fault)
    outcome = ordering.collect(due_by=day("2026-01-15"), today=day("2026-01-10"))
    assert Order.objects.get().contract == good
    assert str(outcome.warnings[0]).startswith(bad.number)


def test_a_mandate_expires_after_36_unused_months():
    unused, used = make_contract(start="2023-01-21"), debtor(start="2023-01-21", due="2024-01-15")
    make_contract(start="2023-01-21", billed_until=day("2025-06-30"))
    collect("2024-01-15")
    assert [mandates.expire_unused(on=day(on)) for on in ("2026-01-01", "2026-01-02", "2026-01-02")] == [
        0,
        1,
        0,
    ]
    assert (letters(unused), letters(used)) == (["mandate_expired"], [])


def test_a_new_account_is_used_from_its_day():
    contract = debtor()
    new = mandates.change_account(
        contract, iban="at61 1904 3002 3457 3201", holder="Muster", on=day("2026-01-08")
    )
    debit = read(collect("2026-01-15", today="2026-01-13")[0]).find(".//DrctDbtTxInf")
    assert (debit.findtext(".//IBAN"), debit.findtext(".//MndtId")) == ("AT611904300234573201", new.reference)
    assert Mandate.objects.get(reference="M000001").ended == day("2026-01-08")
    assert (letters(contract), contract.orders.get().day) == (
        ["new_account", "debit_notice"],
        day("2026-01-27"),
    )


@pytest.mark.parametrize("iban", ["AT611904300234573202", fictional_iban(1), "SA0380000000608010167519"])
def test_a_wrong_unchanged_or_faraway_account_is_refused(iban):
    with pytest.raises((ValidationError, RefusedError)):
        mandates.change_account(debtor(), iban=iban, holder="Muster 1", on=day("2026-01-08"))
    assert Mandate.objects.get().ended is None


def test_a_mandate_that_another_contract_uses_stays():
    one = make_contract()
    other = make_contract(customer=one.customer, direct_debit=False)
    other.changes.update(mandate=Mandate.objects.get())
    mandates.change_account(one, iban=fictional_iban(77), holder="Muster", on=day("2026-01-08"))
    assert not Mandate.objects.exclude(ended=None).exists()


def run_collect(output):
    printed = StringIO()
    call_command(
        "collect", "--date=2026-01-15", f"--output={output}", "--json", stdout=printed, stderr=StringIO()
    )
    return json.loads(printed.getvalue())["files"]


def test_a_file_that_could_not_be_written_comes_with_the_next_run(tmp_path):
    debtor()
    (tmp_path / "taken").touch()
    with pytest.raises(CommandError, match="cannot be written"):
        run_collect(tmp_path / "taken")
    [written] = run_collect(tmp_path / "out")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [PaymentFile.objects.get().content]
    assert (written["total"], run_collect(tmp_path / "out")) == ("80.00", [])


def test_two_collections_at_once_debit_each_item_once(installation, tmp_path):
    installation.python(
        "from tests.billing.payments.bank import owe\n"
        "for _ in range(30): owe(make_contract(), 80, '2026-01-15')"
    )
    command = ("collect", "--date", "2026-01-15", "--output")
    with (
        installation.started(*command, tmp_path / "a") as one,
        installation.started(*command, tmp_path / "b") as two,
    ):
        assert (one.wait(), two.wait()) == (0, 0)
    assert sum(path.read_text().count("<DrctDbtTxInf>") for path in tmp_path.glob("[ab]/*")) == 30


def test_a_withdrawn_file_frees_its_items():
    debtor()
    [rejected] = collect("2026-01-15")
    files.withdraw(rejected, on=day("2026-01-14"))
    [second] = collect("2026-01-22")
    execute(second)
    assert (second.total, list(files.waiting())) == (80, [second])
    with pytest.raises(RefusedError, match="has executed"):
        files.withdraw(second, on=day("2026-01-23"))


def test_a_transfer_meanwhile_does_not_free_an_item_that_is_with_the_bank():
    contract, invoice = invoiced()
    [file] = collect("2026-01-16")
    files.fetch(file)
    pay(contract, "100", "2026-01-14", invoice.number)
    assert collect("2026-01-30") == pay_out("2026-01-30") == []
    execute(file)
    assert pay_out("2026-01-30")[0].total == 100


def test_a_refund_goes_out_once_and_again_to_a_new_account_if_it_came_back():
    contract, invoice = invoiced()
    pay(contract, invoice.gross + Decimal("12.34"), "2026-01-05")
    [file] = pay_out("2026-01-16")
    transfer = read(file).find("CstmrCdtTrfInitn/PmtInf/CdtTrfTxInf")
    assert (transfer.findtext("Amt/InstdAmt"), transfer.findtext(".//IBAN")) == ("12.34", fictional_iban(1))
    assert pay_out("2026-01-16") == []
    execute(file)
    assert balance(contract) == 0
    send_back(file.orders.get(), "2026-01-20", reason="AC04")
    assert (balance(contract), pay_out("2026-01-21")) == (Decimal("-12.34"), [])
    mandates.change_account(contract, iban=fictional_iban(77), holder="Muster", on=day("2026-01-22"))
    execute(*pay_out("2026-01-22"))
    assert (balance(contract), open_amounts(contract)) == (0, [])


def test_an_overpayment_on_a_running_contract_is_kept_for_the_next_request():
    contract = debtor()
    pay(contract, "100", "2026-01-05")
    owe(contract, "80", "2026-02-16")
    assert (pay_out("2026-02-01"), collect("2026-02-16")[0].total) == ([], 60)


def test_queries_do_not_grow_with_the_debits():
    counts = []
    for number, due in ((1, "2026-01-15"), (12, "2026-02-16")):
        for _ in range(number):
            debtor(due=due)
        with CaptureQueriesContext(connection) as queries:
            collect(due)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_an_instalment_that_goes_back_to_a_former_amount_is_announced_anew():
    contract = make_contract("avia-strom", start="2026-01-01")
    for month, amount in ((1, 80), (4, 30), (7, 80)):
        instalments.adjust(contract, amount=Decimal(amount), on=day(f"2026-{month:02}-01"))
        bill(f"2026-{month:02}-01")
        execute(*collect(f"2026-{month:02}-15"))
    notices = contract.documents.filter(kind="debit_notice").order_by("pk")
    assert [Decimal(notice.data["instalment"]) for notice in notices] == [80, 30, 80]
