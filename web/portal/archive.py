"""All that is stored about a customer, as one ZIP file (GDPR Art. 15 and 20)."""

import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Model, QuerySet
from django.template.loader import render_to_string
from django.utils.text import slugify
from django.utils.translation import gettext

from common.framework.personal_data import Holding, Person, register
from contracts.agreements.models import Attachment, Contract, Customer
from contracts.document_store.attachments import content_of
from contracts.document_store.models import Document
from contracts.document_store.store import StoreError, stored_pdf
from contracts.tariffs.models import Supplier
from contracts.users.models import User
from web.portal import downloads, use


def archive(user: User) -> bytes:
    login = {name: getattr(user, name) for name in ("email", "name", "date_joined", "last_login")}
    return archive_of(user.customers.order_by("pk"), login=login)


def archive_of(customers: Iterable[Customer], **more: object) -> bytes:
    contracts = Contract.including_void.filter(customer__in=(customers := list(customers)))
    contracts = contracts.select_related("metering_point").order_by("pk")
    people = [Person(k.pk, [c.pk for c in contracts if c.customer_id == k.pk]) for k in customers]
    suppliers = Supplier.objects.filter(pk__in=[contract.supplier_id for contract in contracts])
    about = render_to_string(
        "web/portal/about_your_data.txt", {"suppliers": suppliers, "site": settings.SITE_URL}
    )
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as files:
        files.writestr(gettext("read-me") + ".txt", about)
        files.writestr("data.json", _as_json(more | _tables(people)))
        for contract in contracts:
            for name, content in _files(contract):
                files.writestr(f"{slugify(contract.number).upper()}/{name}", content)
        for attached in Attachment.objects.filter(note__customer__in=customers).order_by("pk"):
            files.writestr(*_stored(f"notes/{attached.pk}-{attached.name}", content_of, attached))
    return output.getvalue()


def _tables(people: Sequence[Person]) -> dict[str, Any]:
    found: dict[str, dict[object, object]] = defaultdict(dict)
    for holding in register().holdings:
        for person in people if holding.is_listed else ():
            for rows in _with_history(holding, holding.rows(person)):
                model = rows.model._meta
                listed = rows.values(*_columns(rows.model, holding.withheld))
                found[model.label].update((row[model.pk.attname], row) for row in listed)
    return {label: list(rows.values()) for label, rows in found.items()}


def _with_history(holding: Holding, rows: QuerySet[Any]) -> Iterator[QuerySet[Any]]:
    yield rows
    if holding.lists_history and hasattr(rows.model, "history"):
        yield rows.model.history.filter(id__in=rows.values("pk")).order_by("history_id")


def _columns(model: type[Model], withheld: Sequence[str]) -> list[str]:
    """Without the clerk who did something."""
    fields = model._meta.concrete_fields
    return [
        field.attname for field in fields if field.related_model is not User and field.name not in withheld
    ]


def _files(contract: Contract) -> Iterator[tuple[str, str | bytes]]:
    # One that is not rendered has not gone out, and its content is in the tables.
    for document in Document.objects.filter(contract=contract).exclude(rendered_at=None).order_by("pk"):
        yield _stored(f"{document.date}-{document.pk}-{document.filename}", stored_pdf, document)
    if contract.void:
        return
    point = contract.metering_point
    readings = use.own_readings(contract).values(
        "meter__number", "day", "value", "reason", "origin", "factor"
    )
    yield (
        "metering-point.json",
        _as_json({"number": point.number, "address": point.address, "readings": list(readings)}),
    )
    if point.smart_meter or use.own_days(contract, contract.period).exists():
        yield "meter-values.csv", downloads.intervals_table("", contract, contract.period).content("csv")


def _stored(name: str, read: Callable[[Any], bytes], row: Model) -> tuple[str, str | bytes]:
    try:
        return name, read(row)
    except StoreError:
        return f"{name}.txt", gettext("This file cannot be read at present. Please ask us for a copy.")


def _as_json(data: object) -> str:
    return json.dumps(data, cls=DjangoJSONEncoder, ensure_ascii=False, indent=1)
