"""Customers who may be the very person that is about to be entered."""

import re
from difflib import SequenceMatcher

from contracts.agreements.models import Customer

_MOST = 5
_ALIKE = 0.85
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def lookalikes(*, name: str, email: str, street: str, postcode: str) -> list[Customer]:
    """With the same e-mail address, or with a like name at a like address."""
    customers = Customer.objects.filter(anonymised_on=None, merged_into=None)
    ids = list(customers.filter(email__iexact=email).values_list("pk", flat=True)[:_MOST]) if email else []
    if name and street:
        for pk, its_name, its_street in customers.filter(postcode=postcode).values_list(
            "pk", "name", "street"
        ):
            if _is_alike(plain(street), plain(its_street)) and _is_alike(
                _in_order(name), _in_order(its_name)
            ):
                ids.append(pk)
    return list(customers.filter(pk__in=ids[: 2 * _MOST]).order_by("number"))


def plain(text: str) -> str:
    """Without case, spaces and punctuation, and with one spelling for umlauts and for `Straße`."""
    return re.sub(r"\W|(?<=str)asse", "", text.casefold().translate(_SPELT_OUT))


def _in_order(name: str) -> str:
    """So that it does not matter whether the surname comes first."""
    return "".join(sorted(map(plain, name.split())))


def _is_alike(one: str, other: str) -> bool:
    matcher = SequenceMatcher(None, one, other)
    return (
        matcher.real_quick_ratio() >= _ALIKE and matcher.quick_ratio() >= _ALIKE and matcher.ratio() >= _ALIKE
    )
