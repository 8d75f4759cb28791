from types import ModuleType

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum import bic, iban
from stdnum.at import uid
from stdnum.eu import at_02

from common.identifiers import is_metering_point


def validate_iban(value: str) -> None:
    _check(iban, value, _("This is not a valid IBAN."))


def validate_bic(value: str) -> None:
    _check(bic, value, _("This is not a valid BIC."))


def validate_vat_number(value: str) -> None:
    _check(uid, value, _("This is not a valid Austrian VAT number."))


def validate_creditor_id(value: str) -> None:
    _check(at_02, value, _("This is not a valid SEPA creditor ID."))


def validate_metering_point(value: str) -> None:
    if not is_metering_point(value):
        raise ValidationError(
            _("A metering point has 33 characters: AT, 11 digits, and 20 digits or letters.")
        )


def validate_postcode(value: str) -> None:
    if not (len(value) == 4 and value.isascii() and value.isdigit()):
        raise ValidationError(_("An Austrian postcode has four digits."))


def _check(kind: ModuleType, value: str, complaint: str) -> None:
    if not kind.is_valid(value):
        raise ValidationError(complaint)
