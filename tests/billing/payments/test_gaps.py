from itertools import permutations

import pytest
from django.db import transaction

from billing.payments import doubts, gaps
from billing.payments.importing import import_statements
from billing.payments.models import Statement
from common.messages import RefusedError
from tests.billing.payments.bank import entry, statement, tag
from tests.factories import make_contract

pytestmark = pytest.mark.django_db


def read(on, balances=(), sequence=None, *, page=None, kind="053", year=2026):
    """A statement of one day, with the one entry that leads from its opening to its closing balance."""
    on, amount = f"{year}-{on}", balances[1] - balances[0] if balances else 7
    entries = [entry(amount, on, text=f"{balances} {page}")] if amount else []
    content = statement(*entries, kind=kind, number=sequence or on, balances=balances).decode()
    head = tag("StmtPgntn/PgNb", page) + tag("ElctrncSeqNb", sequence) + tag("CreDtTm", f"{on}T20:00:00")
    return import_statements(content.replace("<Acct>", f"{head}<Acct>").encode())


def open_gaps():
    return Statement.objects.after_a_gap().count()


@pytest.mark.parametrize(
    "chain",
    [
        [("01-05", (5, 10)), ("01-06", (10, 30)), ("01-07", (30, 45))],
        [("01-05", (5, 10)), ("01-05", (10, 30)), ("01-05", (30, 45))],
        [("01-05", (), 1), ("01-06", (), 2), ("01-07", (), 3)],
        [("01-05", (5, 10), 1), ("01-06", (10, 10), 2), ("01-07", (10, 45), 3)],
        [("01-05", (), 2026001), ("01-06", (), 2026002), ("01-07", (), 2026003)],
    ],
)
def test_a_gap_shows_and_closes_in_whatever_order_the_statements_come(chain):
    for order in permutations(chain):
        with transaction.atomic():
            for one in order[:2]:
                warnings = read(*one).warnings
            is_missing = order[2] == chain[1]
            assert (open_gaps(), any("is missing" in str(w) for w in warnings)) == (is_missing, is_missing)
            for one in order[::-1]:
                read(*one)
            assert (open_gaps(), Statement.objects.count()) == (0, 3)
            transaction.set_rollback(True)


@pytest.mark.parametrize(
    "chain",
    [
        [("01-05",), ("03-05",)],
        [("01-05", (5, 10)), ("01-06",), ("01-07", (30, 45))],
        [("01-05", (0, 10)), ("01-06", (0, 20))],
        [("01-09", (), 20260109), ("01-12", (), 20260112)],
        [("01-05", (), 1767600000), ("01-06", (), 1767686400)],
        [("01-05", (), 1), ("01-06", (), 1)],
    ],
)
def test_absent_or_meaningless_figures_are_no_gap(chain):
    for one in chain:
        read(*one)
    assert open_gaps() == 0


@pytest.mark.parametrize(("first", "expected"), [(1, 0), (2, 1)])
def test_numbers_begin_anew_each_year(first, expected):
    read("12-30", (), 250, year=2025)
    read("01-05", (), first)
    assert open_gaps() == expected


def test_a_missing_page_is_a_gap():
    read("01-05", (), 4, page=1), read("01-05", (), 4, page=3)
    assert open_gaps() == 1
    read("01-05", (), 4, page=2)
    assert open_gaps() == 0


def test_notifications_have_no_chain_and_a_statement_that_repeats_them_is_a_link():
    read("01-05", (5, 10), 1), read("01-07", (30, 45), 3)
    read("01-06", (10, 30), 17, kind="054"), read("01-08", (), 19, kind="054")
    assert open_gaps() == 1
    assert read("01-06", (10, 30), 2).added == 0
    assert open_gaps() == 0


def test_a_gap_holds_its_suppliers_contracts_until_a_clerk_explains_it():
    ours, other = make_contract("avia-strom"), make_contract("energieag-fairteiler")
    read("01-05", (5, 10)), read("01-07", (30, 45))
    assert doubts.behind_a_statement_gap([ours.pk, other.pk]) == {ours.pk}
    later = Statement.objects.after_a_gap().get()
    gaps.explain(later, note="Only the bank's own fees")
    read("01-08", (45, 50))
    assert doubts.behind_a_statement_gap([ours.pk, other.pk]) == set()
    with pytest.raises(RefusedError, match="no open gap"):
        gaps.explain(later, note="Again")


def test_pages_that_are_counted_through_the_year_are_no_gap():
    read("01-05", (), 4, page=7), read("01-06", (), 5, page=8)
    assert open_gaps() == 0
