from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.readers import camt
from common.tables import BadFileError
from tests.billing.payments import bank
from tests.billing.payments.bank import entry, part

ON = "2026-01-15"


def statement(*entries, **options):
    return bank.statement(*entries, account="AT611904300234573201", **options)


def transactions(content):
    return [transaction for read in camt.read(content) for transaction in read.transactions]


@pytest.mark.parametrize(
    ("name", "amounts"),
    [
        ("genkgo-camt053.v2.multi.statement", ["8.85", "-7"]),
        ("genkgo-camt053.v8", ["8.85"]),
        ("genkgo-camt054.v2", ["-200000"]),
        ("genkgo-camt054.v8", ["-200000"]),
        ("hbci4java-camt052-ruecklastschrift", ["-53"]),
        ("viafintech-camt053-valid_example_v8", ["474.4", "88.85", "-20.97"]),
        ("viafintech-camt053-valid_example_with_batch", ["-4753.74", "2688", "5000"]),
    ],
)
def test_samples(shared, name, amounts):
    content = (shared / f"samples/bank/{name}.xml").read_bytes()
    assert camt.is_statement(content)
    assert [transaction.amount for transaction in transactions(content)] == list(map(Decimal, amounts))


def test_a_real_return(shared):
    [found] = transactions((shared / "samples/bank/hbci4java-camt052-ruecklastschrift.xml").read_bytes())
    assert (found.instructed, found.charge, found.return_reason) == (50, 3, "MS03")
    assert (found.mandate_reference, found.reference, found.name) == ("TEST1234", "", "Sven Schuldner")


@given(st.lists(st.decimals("0.01", "99999", places=2), min_size=2, max_size=6))
def test_parts_keep_their_amounts(amounts):
    assert [
        t.amount for t in transactions(statement(entry(sum(amounts), ON, *map(part, amounts))))
    ] == amounts


def test_returns_in_a_batch_carry_their_charges():
    parts = [part(instructed=amount, charge="3", reason="AM04") for amount in ("50", "20")]
    assert [t.amount for t in transactions(statement(entry("-76", ON, *parts)))] == [-53, -23]


def test_parts_that_do_not_add_up_stay_one_sum():
    [read] = camt.read(statement(entry("100", ON, part("100", e2e="A"), part("100", e2e="B"))))
    assert [(t.amount, t.is_lump, t.part_ids) for t in read.transactions] == [(100, True, ["A", "B"])]
    assert "do not add up" in str(read.warnings[0])


def test_a_booking_time_falls_on_viennas_day():
    content = statement(entry("1", ON)).replace(b"<Dt>2026-01-15</Dt>", b"<DtTm>2026-01-15T23:30:00Z</DtTm>")
    assert transactions(content)[0].booked_on == date(2026, 1, 16)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_again_reads_the_same(encoding):
    content = statement(entry("1", ON, name="Müller"))
    saved = content.decode().encode(encoding)
    assert camt.is_statement(saved)
    assert transactions(saved) == transactions(content)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b">12.50<", b">12,50<", "not an amount"),
        (b">12.50<", b">NaN<", "not an amount"),
        (b">12.50<", b">99999999999999<", "not an amount"),
        (b">CRDT<", b"><", "CRDT or DBIT"),
        (b"AT611904300234573201", b"", "no account"),
        (b"</Document>", b"", "cut off"),
    ],
)
def test_a_fault_is_named(old, new, cause):
    with pytest.raises(BadFileError, match=cause):
        camt.read(statement(entry("12.50", ON)).replace(old, new))


@pytest.mark.parametrize(
    "content", [b"", b"a;b\n1;2", b"<Document><CstmrDrctDbtInitn/></Document>", b"PK\x03\x04"]
)
def test_other_files_are_not_statements(content):
    assert not camt.is_statement(content)
