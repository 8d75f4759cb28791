"""Accounts abroad, and changes of the creditor."""

from importlib.resources import files

import pytest
from lxml import etree

from billing.payments import mandates, ordering, sepa
from billing.payments.forms import AccountForm
from billing.payments.models import Order
from common.messages import RefusedError
from contracts.agreements.models import Mandate
from tests.billing.payments.bank import collect, execute, owe, pay_out, read, send_back
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db

SWISS, TURKISH = "CH9300762011623852957", "TR330006100519786457841326"
OTHER_CREDITOR = "DE98ZZZ09999999999"


def debtor(amount="80", **mandate):
    contract = make_contract("avia-strom")
    Mandate.objects.filter(customer=contract.customer).update(**mandate)
    owe(contract, amount, "2026-01-15")
    return contract


def checked(file):
    name = sepa.DEBIT_SCHEMA if file.kind == "debit" else sepa.TRANSFER_SCHEMA
    schema = etree.XMLSchema(etree.fromstring((files("sepaxml") / "schemas" / f"{name}.xsd").read_bytes()))
    schema.assertValid(etree.fromstring(file.content))
    return read(file)


def amendment(file):
    about = checked(file).find(".//MndtRltdInf")
    former = "AmdmntInfDtls/OrgnlCdtrSchmeId"
    return tuple(
        about.findtext(path) for path in ("AmdmntInd", f"{former}/Nm", f"{former}/Id/PrvtId/Othr/Id")
    )


@pytest.mark.parametrize("account", [{"iban": TURKISH, "bic": "TGBATRIS"}, {"iban": SWISS}])
def test_an_account_out_of_reach_gets_no_order_and_is_named(account):
    owing, owed = debtor(**account), debtor("-20", **account)
    on = {"due_by": day("2026-01-15"), "today": day("2026-01-05")}
    warnings = [*ordering.collect(**on).warnings, *ordering.pay_out(**on, only=[owed.pk]).warnings]
    assert not Order.objects.exists()
    assert [str(warning).partition(":")[0] for warning in warnings] == [owing.number, owed.number]


def test_orders_outside_the_eea_carry_the_bic_and_an_address():
    account = {"iban": SWISS, "bic": "UBSWCHZH80A"}
    _, owed = debtor(**account), debtor("-20", **account)
    made = [*collect("2026-01-15"), *pay_out("2026-01-15", only=[owed.pk])]
    for file, path, role in zip(made, ["DrctDbtTxInf", "CdtTrfTxInf"], ["Dbtr", "Cdtr"], strict=True):
        order = checked(file).find(f".//{path}")
        assert order.findtext(f"{role}Agt/FinInstnId/BICFI") == "UBSWCHZH80A"
        assert order.findtext(f"{role}/PstlAdr/TwnNm") == "Musterstadt"


@pytest.mark.parametrize("was_debited", [True, False])
@pytest.mark.parametrize("changed", ["name", "creditor_id"])
def test_a_changed_creditor_is_announced_until_a_debit_has_gone_through(changed, was_debited):
    contract = debtor()
    supplier = contract.supplier
    if was_debited:
        [first] = collect("2026-01-15")
        assert amendment(first) == (None, None, None)
        execute(first)
    name, identifier = sepa.plain(supplier.name, 70), supplier.creditor_id
    expected = ("true", name, None) if changed == "name" else ("true", None, identifier)
    setattr(supplier, changed, OTHER_CREDITOR)
    supplier.save()
    found = []
    for month in (2, 3, 4):
        owe(contract, "80", f"2026-0{month}-16")
        [file] = collect(f"2026-0{month}-16")
        found.append(amendment(file))
        execute(file)
        for order in file.orders.all() if month == 2 else ():
            send_back(order, "2026-02-27")
    assert found == [expected, expected, (None, None, None)]


def test_a_mandate_that_was_taken_over_names_its_former_creditor():
    debtor(former_creditor_id=OTHER_CREDITOR, former_creditor_name="Früher & Co")
    assert amendment(collect("2026-01-15")[0]) == ("true", "Frueher + Co", OTHER_CREDITOR)


def test_a_new_account_outside_the_eea_needs_a_bic_and_a_stored_one_can_be_given_it():
    contract, entries = debtor(iban=SWISS), {"iban": SWISS, "holder": "Muster 1", "on": day("2026-01-08")}
    assert list(AccountForm(entries).errors) == ["bic"]
    assert list(AccountForm(entries | {"iban": TURKISH}).errors) == ["iban"]
    with pytest.raises(RefusedError, match="needs its bank's BIC"):
        mandates.change_account(contract, **entries | {"holder": "Another"})
    mandates.change_account(contract, **entries, bic="ubsw ch zh80a")
    assert Mandate.objects.get().bic == "UBSWCHZH80A"
