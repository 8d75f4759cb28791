"""Runs inside an installation: fills it, and tells all that it holds."""

import hashlib
import json

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import Permission

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice
from contracts.document_store.store import stored_pdf
from contracts.users.models import User
from exchange.correspondence.billing_documents import invoice_document
from tests.billing.payments.scene import scene
from tests.factories import add_days, bill, day, make_contract, year_of_supply
from tools.upkeep.audit import audit


def fill():
    """Three invoices, of which one cancels another, and all that payments know."""
    monthly = make_contract(
        "avia-strom", smart=True, billing="monthly", start="2025-12-01", name="Zoë\t\\ Muster"
    )
    add_days(monthly, "2025-12-01", "2025-12-31", "0.101", quarter_hours=True)
    bill("2026-01-02")
    add_days(monthly, "2025-12-24", "2025-12-24", "0.2", quarter_hours=True)
    stored_pdf(invoice_document(corrections.correct(monthly, on=day("2026-01-03"))[-1]))
    scene()
    clerk = User.objects.create_user("clerk@example.org", is_staff=True)
    clerk.user_permissions.add(Permission.objects.get(codename="view_invoice"))


def _digest(model):
    rows = [
        [bytes(value).hex() if isinstance(value, bytes | memoryview) else value for value in row]
        for row in model._base_manager.values_list()
    ]
    texts = sorted(json.dumps(row, default=str, sort_keys=True) for row in rows)
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def tell(*, go_on=False):
    state = {
        "tables": {model._meta.label: _digest(model) for model in apps.get_models(include_auto_created=True)},
        "balances": ledger.balances(),
        "rights": sorted(User.objects.get().get_all_permissions()),
        "key": settings.SECRET_KEY,
        "findings": list(audit(recalculate=True)),
    }
    if go_on:
        contract = year_of_supply()
        bill("2026-03-20")
        state |= {"next": Invoice.objects.get(contract=contract).number, "then": list(audit())}
    print(json.dumps(state, default=str))  # noqa: T201
