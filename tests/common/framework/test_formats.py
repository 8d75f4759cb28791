from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.utils import translation

from common.framework import formats
from common.framework.forms import NumberField
from common.messages import Message, message


@pytest.mark.parametrize(
    ("language", "money", "day"),
    [("de", "34.700,05\xa0€", "5. Jänner 2026"), ("en", "34,700.05\xa0€", "5 January 2026")],
)
def test_money_and_dates(language, money, day):
    with translation.override(language):
        assert (formats.euro(Decimal("34700.045")), formats.long_date(date(2026, 1, 5))) == (money, day)


def test_a_stored_message_is_translated_when_it_is_shown():
    stored = message("No reading for the end of %(day)s", day=date(2026, 1, 5)).as_json()
    with translation.override("de"):
        assert formats.translated(Message.from_json(stored)) == "Kein Zählerstand für das Ende des 05.01.2026"


@pytest.mark.parametrize(
    ("language", "typed", "value"),
    [
        ("de", "3.500", "3500"),
        ("de", "3 500,5", "3500.5"),
        ("de", "3,500", "3.5"),
        ("de", "12.5", "12.5"),
        ("de", "0.045", "0.045"),
        ("de", "1,234.56", "1234.56"),
        ("en", "3,500", "3500"),
        ("en", "12,5", "12.5"),
        ("en", "1.234,56", "1234.56"),
    ],
)
def test_numbers_as_people_type_them(language, typed, value):
    with translation.override(language):
        assert NumberField().clean(typed) == Decimal(value)


@pytest.mark.parametrize("typed", ["1.2.3", "viel", "NaN", "1,2,3"])
def test_what_is_no_number_is_refused(typed):
    with pytest.raises(ValidationError):
        NumberField().clean(typed)
