"""The QR code that fills in a bank transfer (EPC069-12)."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import segno
from django.utils.html import format_html
from django.utils.translation import gettext as _

LARGEST_AMOUNT = Decimal("999999999.99")
_QUIET_ZONE = 4  # modules


def transfer_text(issuer: Mapping[str, Any], amount: Decimal, reference: str) -> str:
    name, purpose = " ".join(issuer["name"].split())[:70], " ".join(reference.split())[:140]
    fields = (
        "BCD",
        "002",
        "1",
        "SCT",
        issuer["bic"],
        name,
        issuer["iban"],
        f"EUR{amount:.2f}",
        "",
        "",
        purpose,
    )
    return "\n".join(fields)


def payment_code(issuer: Mapping[str, Any], amount: Decimal, reference: str) -> str:
    """As SVG for a template, or nothing where there is nothing to transfer."""
    if not (issuer["iban"] and 0 < amount <= LARGEST_AMOUNT):
        return ""
    text = transfer_text(issuer, amount, reference).encode()
    code = segno.make_qr(text, error="m", boost_error=False)
    path = "".join(
        f"M{x + _QUIET_ZONE} {y + _QUIET_ZONE}h{length}v1h-{length}z"
        for y, row in enumerate(code.matrix)
        for x, length in _dark_runs(bytes(row))
    )
    return format_html(
        '<svg xmlns="http://www.w3.org/2000/svg" class="payment-code" role="img" viewBox="0 0 {0} {0}">'
        '<title>{1}</title><rect width="{0}" height="{0}" fill="#fff"/><path d="{2}"/></svg>',
        len(code.matrix) + 2 * _QUIET_ZONE,
        _("QR code for your banking app"),
        path,
    )


def _dark_runs(row: bytes) -> list[tuple[int, int]]:
    return [(run.start(), len(run[0])) for run in re.finditer(b"\x01+", row)]
