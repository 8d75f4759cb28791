"""Identifiers as people type them."""

import re

_METERING_POINT = re.compile(r"AT[0-9]{11}[A-Z0-9]{20}")


def compact(text: str) -> str:
    """Upper case, without the spaces, dots and hyphens that make a long number readable."""
    return re.sub(r"[\s.\-]", "", text).upper()


def is_metering_point(number: str) -> bool:
    return bool(_METERING_POINT.fullmatch(number))
