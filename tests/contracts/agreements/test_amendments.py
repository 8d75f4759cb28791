import pytest

from common.messages import RefusedError
from contracts.agreements import amendments, operations
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import Tariff
from tests.factories import day, make_contract
from tests.locks import locked_before_writing

JULY = day("2025-07-01")


@pytest.fixture
def bound(db):
    """Bound for twelve months, until 30 April 2026."""
    return make_contract("energieag-fairteiler", start="2025-05-01", smart=True, binding=True)


@pytest.fixture
def other(bound):
    own = bound.changes.get().tariff
    return Tariff.objects.create(
        code="other", name="Other", supplier=own.supplier, commodity=own.commodity, direction=own.direction
    )


def test_a_binding_blocks_a_change_of_tariff_until_its_last_day(bound, other):
    with pytest.raises(RefusedError, match="bound to its tariff until 2026-04-30"):
        amendments.amend_terms(bound, valid_from=day("2026-04-30"), tariff=other, check_offer=False)
    assert bound.changes.count() == 1
    amendments.amend_terms(bound, valid_from=day("2026-05-01"), tariff=other, check_offer=False)
    assert terms_on(bound, day("2026-05-01")).tariff_id == other.pk


def test_a_binding_leaves_the_options_free(bound):
    amendments.amend_terms(bound, valid_from=JULY, tariff=bound.changes.get().tariff, direct_debit=False)
    assert not terms_on(bound, JULY).direct_debit


def test_a_binding_gives_way_to_an_override(bound, other):
    with locked_before_writing() as locked:
        amendments.amend_terms(bound, valid_from=JULY, tariff=other, check_offer=False, override_binding=True)
    assert (locked, terms_on(bound, JULY).tariff_id) == ({bound.pk}, other.pk)


def test_recording_a_change_does_not_ask_about_the_binding(bound, other):
    operations.change_terms(bound, valid_from=JULY, tariff=other, check_offer=False)
    assert terms_on(bound, JULY).tariff_id == other.pk


def test_a_change_is_taken_back_once_and_the_first_terms_never(bound):
    change = amendments.amend_terms(bound, valid_from=JULY, direct_debit=False)
    with locked_before_writing() as locked:
        amendments.take_back_change(bound, change)
    assert (locked, terms_on(bound, JULY).direct_debit) == ({bound.pk}, True)
    with pytest.raises(RefusedError, match="taken back already"):
        amendments.take_back_change(bound, change)
    with pytest.raises(RefusedError, match="cannot be taken back"):
        amendments.take_back_change(bound, bound.changes.get())


def test_free_days_are_granted_replaced_and_taken_back(bound):
    for days, expected in (10, [10]), (20, [20]), (0, []):
        with locked_before_writing() as locked:
            amendments.grant_free_days(bound, year=2, days=days)
        assert (locked, [grant.days for grant in bound.grants.all()]) == ({bound.pk}, expected)


def test_a_social_right_is_begun_ended_and_begun_anew(bound):
    with locked_before_writing() as locked:
        amendments.note_social_right(bound, notified=JULY)
    amendments.note_social_right(bound, notified=JULY, last_day=day("2025-09-30"))
    amendments.note_social_right(bound, notified=day("2026-01-10"))
    assert locked == {bound.pk}
    assert [right.last_day for right in bound.social.all()] == [day("2025-09-30"), None]
