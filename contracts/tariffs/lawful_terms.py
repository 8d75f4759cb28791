"""The limits that the law sets to a household tariff's binding and notice."""

from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from common.legal_periods import CUSTOMER_NOTICE, LONGEST_BINDING, SUPPLIER_NOTICE

if TYPE_CHECKING:
    from contracts.tariffs.models import Tariff


def unlawful_terms(tariff: "Tariff") -> dict[str, ValidationError]:
    """By the name of the field."""
    found = {}
    if tariff.binding_months > LONGEST_BINDING.months:
        found["binding_months"] = ValidationError(
            _("A binding may last %(count)s months at most (%(source)s)."),
            params={"count": LONGEST_BINDING.months, "source": LONGEST_BINDING.source},
        )
    elif tariff.binding_months and _floats_while_bound(tariff):
        found["binding_months"] = ValidationError(
            _("A tariff with a binding cannot have a price that follows the market (ElWG § 22).")
        )
    if tariff.customer_notice_weeks > CUSTOMER_NOTICE.weeks:
        found["customer_notice_weeks"] = ValidationError(
            _("The customer’s notice may be %(count)s weeks at most (%(source)s)."),
            params={"count": CUSTOMER_NOTICE.weeks, "source": CUSTOMER_NOTICE.source},
        )
    if tariff.supplier_notice_weeks < SUPPLIER_NOTICE.weeks:
        found["supplier_notice_weeks"] = ValidationError(
            _("The supplier’s notice must be %(count)s weeks at least (%(source)s)."),
            params={"count": SUPPLIER_NOTICE.weeks, "source": SUPPLIER_NOTICE.source},
        )
    return found


def _floats_while_bound(tariff: "Tariff") -> bool:
    successor = tariff.successor if tariff.successor_after_months < tariff.binding_months else None
    return tariff.is_floater or bool(successor and successor.is_floater)
