import json
from typing import Any

from django.core.management.base import CommandParser
from django.core.serializers.json import DjangoJSONEncoder
from django.db.models import Prefetch

from billing.invoicing.models import Invoice, InvoiceLine
from common.framework.commands import ProductCommand
from common.money import round_kwh


class Command(ProductCommand):
    help = "Lists all invoices and credit notes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        invoices = (
            Invoice.objects.select_related("contract", "cancellation")
            .defer("snapshot", "cancellation__snapshot")
            .order_by("pk")
        )
        if not options["json"]:
            for i in invoices.iterator():
                self.stdout.write(f"{i.number}  {i.contract}  {i.period}  {i.gross:>10}  {i.status}")
            return
        # Written piece by piece: a whole book's invoices would not fit into memory.
        with_lines = invoices.prefetch_related(Prefetch("lines", InvoiceLine.objects.defer("working")))
        self.stdout.write("[", ending="")
        for count, invoice in enumerate(with_lines.iterator(chunk_size=500)):
            text = json.dumps(_invoice(invoice), cls=DjangoJSONEncoder)
            self.stdout.write(f"{',' if count else ''}\n{text}", ending="")
        self.stdout.write("]")


def _invoice(invoice: Invoice) -> dict[str, Any]:
    return {
        "number": invoice.number,
        "contract": invoice.contract.number,
        "status": invoice.status,
        "date": invoice.issued_on,
        "due": invoice.due_on,
        "from": invoice.first_day,
        "to": invoice.last_day,
        **{name: getattr(invoice, name) for name in ("kwh", "net", "vat", "gross", "instalments", "payable")},
        "lines": [
            {
                "kind": line.kind,
                "component": line.component,
                "from": line.first_day,
                "to": line.last_day,
                "quantity": round_kwh(line.quantity) if line.unit == "kWh" else line.quantity,
                "unit": line.unit,
                "unit_price": line.unit_price,
                "net": line.net,
            }
            for line in invoice.lines.all()
        ],
    }
