"""All that is stored about a login and its customers, as one ZIP file."""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

from django.apps import apps
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model
from django.utils.text import slugify

from contracts.agreements.models import Contract
from contracts.users.models import User
from web.portal import downloads, use

# Each model with its way to the customer. Listed by hand, so that no row about somebody else slips in.
OF_CUSTOMER = {
    "contracts.Customer": "id",
    "contracts.HistoricalCustomer": "id",
    "contracts.Mandate": "customer",
    "contracts.Note": "customer",
    "contracts.Contract": "customer",
    "sharing.Group": "founder",
    "sharing.Invitation": "invited_by",
}
OF_CONTRACT = {
    **dict.fromkeys(
        [
            *("contracts.TermsChange", "contracts.FreeDayGrant", "contracts.SocialEligibility"),
            *("contracts.PriceNotice", "billing.Invoice", "billing.LedgerEntry", "billing.InstalmentPlan"),
            *("billing.Hold", "billing.OperatorInvoice", "payments.Order", "payments.PaymentPlan"),
            *("payments.DunningCase", "payments.Dispute", "documents.Document", "correspondence.Mail"),
            *("bonuses.BonusAccount", "bonuses.FuelCard", "bonuses.WashCard", "bonuses.Purchase"),
            *("sharing.Membership", "sharing.Share", "portal.ReportedReading"),
            *("storefront.Application", "notices.TextMessage"),
        ],
        "contract",
    ),
    "billing.InvoiceLine": "invoice__contract",
    "billing.OperatorLine": "invoice__contract",
    "storefront.Consent": "application__contract",
    "payments.PlannedPayment": "plan__contract",
    "payments.Reminder": "case__contract",
    "bonuses.BonusEntry": "account__contract",
}
_LEFT_OUT = {"path", "accepted_by", "token", "submission"}


def archive(user: User) -> bytes:
    customers = list(user.customers.values_list("pk", flat=True))
    contracts = list(Contract.including_void.filter(customer__in=customers).select_related("metering_point"))
    data: dict[str, Any] = {
        "login": {name: getattr(user, name) for name in ("email", "name", "date_joined", "last_login")},
        **_rows(OF_CUSTOMER, customers),
        **_rows(OF_CONTRACT, [contract.pk for contract in contracts]),
    }
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr("data.json", _as_json(data))
        for contract in (contract for contract in contracts if not contract.void):
            folder, point = slugify(contract.number).upper(), contract.metering_point
            readings = use.own_readings(contract).values(
                "meter__number", "day", "value", "reason", "origin", "factor"
            )
            site = {"number": point.number, "address": point.address, "readings": list(readings)}
            files.writestr(f"{folder}/metering-point.json", _as_json(site))
            if point.smart_meter:
                values = downloads.intervals_table("", contract, contract.period)
                files.writestr(f"{folder}/meter-values.csv", values.content("csv"))
    return output.getvalue()


def _rows(ways: Mapping[str, str], ids: list[int]) -> dict[str, list[dict[str, Any]]]:
    models: dict[str, type[Model]] = {label: apps.get_model(label) for label in ways}
    return {
        label: list(
            model._base_manager.filter(**{f"{ways[label]}__in": ids}).order_by("pk").values(*_columns(model))
        )
        for label, model in models.items()
    }


def _columns(model: type[Model]) -> list[str]:
    """Without the clerk who did something."""
    fields = model._meta.concrete_fields
    return [
        field.attname for field in fields if field.related_model is not User and field.name not in _LEFT_OUT
    ]


def _as_json(data: object) -> str:
    return json.dumps(data, cls=DjangoJSONEncoder, ensure_ascii=False, indent=1)
