import re
from collections import defaultdict
from decimal import Decimal
from io import StringIO
from random import Random

import pytest
from django.core.management import CommandError, call_command

from billing.accounting import claims
from billing.accounting.models import Account
from billing.invoicing import corrections
from billing.invoicing.models import LedgerEntry
from billing.invoicing.operations import credit_goodwill
from billing.payments import operations
from tests.billing.accounting.books import debit_balances
from tests.billing.payments.bank import owe, pay
from tests.factories import add_reading, bill, day, year_of_supply

pytestmark = pytest.mark.django_db

NAMES = ['Łukasz Dvořák; "Söhne"\r\n=1+1', "李 Müller-Straßer €", "x" * 200]
ON = day("2026-02-02")


def exported(folder, program, *more):
    said = StringIO()
    options = ("--from=2025-01-01", "--to=2026-02-28", f"--output={folder}", f"--format={program}")
    call_command("export_books", *options, *more, stdout=said)
    [path] = said.getvalue().split()
    text = (folder / path).read_bytes().decode("cp1252")
    assert text.endswith("\r\n")
    assert not re.search(r'[\r\n"]', text.replace("\r\n", ""))
    return [line.split(";") for line in text.split("\r\n")[:-1]]


def figure(text):
    assert re.fullmatch(r"-?\d+,\d\d", text)
    return Decimal(text.replace(",", "."))


def read_bmd(lines):
    header, *rows = lines
    sums = defaultdict(Decimal)
    for row in (dict(zip(header, row, strict=True)) for row in rows):
        gross, tax = figure(row["betrag"]), figure(row["steuer"])
        assert (row["satzart"], row["buchcode"]) == ("0", "2" if gross < 0 else "1")
        assert re.fullmatch(r"\d{1,9}", row["belegnr"])
        assert re.fullmatch(r"\d\d\.\d\d\.\d{4}", row["buchdatum"])
        assert len(row["buchsymbol"]) <= 4
        assert len(row["text"]) <= 40
        assert len(row["extbelegnr"]) <= 35
        assert (row["prozent"], row["steuercode"]) in (("20", "1"), ("0", ""))
        assert abs(tax + (gross / 6 if row["steuercode"] else 0)) <= Decimal("0.05")
        sums[row["konto"]] += gross
        sums[row["gkonto"]] -= gross + tax
        sums["3500"] += tax
    return {number: amount for number, amount in sums.items() if amount}


def read_rzl(lines):
    sums = defaultdict(Decimal)
    for one, other in zip(lines[::2], lines[1::2], strict=True):
        assert (one[0], one[1], one[2:6]) == (other[1], other[0], other[2:6])
        for row in (one, other):
            assert len(row) == 41
            assert re.fullmatch(r"\d{8}", row[3])
            assert max(map(len, row[23:25])) <= 40
            sums[row[0]] += figure(row[6]) - figure(row[7])
            sums["3500"] -= figure(row[8])
    return {number: amount for number, amount in sums.items() if amount}


@pytest.mark.parametrize("seed", range(2))
def test_both_files_agree_with_the_ledger_to_the_cent(seed, tmp_path):
    random = Random(seed)
    contracts = [year_of_supply(kwh=random.randrange(900, 6000), name=name) for name in NAMES]
    bill("2025-12-01")
    bill("2026-01-02")
    for n, contract in enumerate(contracts):
        cents = [Decimal(random.randrange(1, 10 ** random.randrange(1, 5))) / 100 for _ in range(4)]
        pay(contract, cents[0], "2026-01-20")
        credit_goodwill(contract, amount=cents[1], text="-Sorry", on=ON, key=str(n))
        owe(contract, cents[2], "2026-02-16", kind="fee")
        if n:
            claims.write_off(contract, [i.pk for i in contract.open_items.filter(amount__gt=0)], on=ON)
        operations.record_cash(contract, amount=cents[3], receipt="1", on=ON)
    contracts[0].metering_point.meters.get().readings.get(reason="annual").delete()
    add_reading(contracts[0], "2025-12-31", random.randrange(1500, 5000), "annual")
    corrections.correct(contracts[0], on=ON, since=contracts[0].start)

    bmd, entries = exported(tmp_path, "bmd"), LedgerEntry.objects.all()
    sums = read_bmd(bmd)
    assert sums == read_rzl(exported(tmp_path, "rzl")) == debit_balances()
    assert (sums["2000"], -sums["3500"]) == (sum(e.amount for e in entries), sum(e.vat for e in entries))
    texts = " ".join(row[12] for row in bmd)
    assert "Lukasz Dvorák, 'Söhne'" in texts
    assert "? Müller-Straßer €" in texts


def test_a_credit_of_120_is_two_lines_for_rzl_and_bad_input_is_refused(tmp_path):
    contract = year_of_supply(name="Muster")
    credit_goodwill(contract, amount=Decimal(120), text="Sorry", on=ON, key="1")
    n = contract.entries.get().pk
    assert [";".join(row[:20]) for row in exported(tmp_path, "rzl")] == [
        f"2000;4410;{n};02022026;;EUR;0,00;120,00;0,00;;0,00;0,00;0;GS;{n};1;20;2;0;1",
        f"4410;2000;{n};02022026;;EUR;100,00;0,00;-20,00;;0,00;0,00;0;GS;{n};1;20;2;0;1",
    ]
    accrued = exported(tmp_path, "bmd", "--report=accrual-postings")
    assert {row[5] for row in accrued[1:]} == {"28.02.2026", "01.03.2026"}
    assert read_bmd(accrued) == {}
    with pytest.raises(CommandError, match="Only journal"):
        exported(tmp_path, "bmd", "--report=vat")
    Account.objects.filter(purpose="goodwill").update(number="44;10")
    with pytest.raises(CommandError, match="only digits"):
        exported(tmp_path, "bmd")
