"""What is measured. Each phase runs in a process of its own, on what the earlier ones left."""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import Any
from unittest.mock import patch
from urllib.parse import urlencode

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction
from django.test import Client

from billing.invoicing import operations, runs, tasks
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import BillRun, Invoice, InvoiceLine, OpenItem
from billing.payments import ordering
from billing.payments.importing import import_statements
from billing.payments.models import PaymentFile
from common.framework.bulk import chunks
from common.intervals import QUARTER_HOUR, DayValues, slots_in_day
from common.periods import DAY, Period
from contracts.agreements.models import Contract
from contracts.document_store import pdf
from contracts.document_store.store import stored_pdf
from contracts.metering.intervals import store_days
from contracts.tariffs.facts import Catalogue
from contracts.users.models import User
from exchange.correspondence.billing_documents import invoice_document
from exchange.correspondence.invoice_pdf.pdf import STYLESHEETS, invoice_html
from exchange.imports.operations import import_now
from tools.benchmark.allocation import measure_allocation
from tools.benchmark.book_files import INVOICE_DATE, book_files
from tools.benchmark.meter_imports import measure_meter_years
from tools.benchmark.portal_pages import time_pages
from tools.benchmark.public_pages import time_public_pages
from tools.demo import bank
from tools.upkeep.installation import initialise
from web.office import tasks as office_tasks

Figures = dict[str, Any]

WORKERS = 2
WORKERS_GIVEN_UP_AFTER = 3600
PLAIN_PDFS = 20
PAGE_VISITS = 5


@contextmanager
def timed(figures: Figures, name: str = "seconds") -> Iterator[None]:
    began = perf_counter()
    yield
    figures[name] = figures.get(name, 0) + perf_counter() - began


def peak_megabytes() -> int:
    return _megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def set_up(size: int) -> Figures:
    initialise(sample=True)
    return {}


def import_book(size: int) -> Figures:
    figures: Figures = {}
    for name, content in book_files(size):
        with timed(figures, f"{Path(name).stem}_seconds"):
            import_now(name, content, on=INVOICE_DATE)
    _analyse()
    return figures


def calculation(size: int) -> Figures:
    """Loading the facts and working out invoices and instalment plans, with nothing stored."""
    figures: Figures = {"invoices": 0}
    catalogue = Catalogue()
    with timed(figures):
        for ids in chunks(
            Contract.objects.order_by("pk").values_list("pk", flat=True), settings.BILLING_BATCH_SIZE
        ):
            figures["invoices"] += len(operations.preview(ids, on=INVOICE_DATE, catalogue=catalogue).drafts)
    return figures


def bill(size: int) -> Figures:
    """The whole run in one process. `posting_seconds` is its part after the calculation, without commits."""
    figures: Figures = {}
    post = operations.post_billed

    def timed_post(*args: Any, **kwargs: Any) -> None:
        with timed(figures, "posting_seconds"):
            post(*args, **kwargs)

    with patch.object(operations, "post_billed", timed_post), timed(figures):
        runs.complete(runs.plan_run(on=INVOICE_DATE))
    _analyse()
    invoices = Invoice.objects.count()
    return figures | {
        "invoices": invoices,
        "lines": InvoiceLine.objects.count(),
        "per_second": invoices / figures["seconds"],
    }


def raw_copy(size: int) -> Figures:
    """The same rows as ready bytes, into empty tables with the same indexes and checks."""
    figures: Figures = {}
    with transaction.atomic(), connection.cursor() as cursor:
        for table in (Invoice._meta.db_table, InvoiceLine._meta.db_table):
            cursor.execute(f"CREATE TABLE copy_of_{table} (LIKE {table} INCLUDING ALL)")
            with tempfile.TemporaryFile() as rows:
                with cursor.copy(f"COPY {table} TO STDOUT") as source:
                    rows.writelines(source)
                rows.seek(0)
                with timed(figures), cursor.copy(f"COPY copy_of_{table} FROM STDIN") as target:
                    while block := rows.read(2**20):
                        target.write(block)
        transaction.set_rollback(True)
    return figures | {"per_second": size / figures["seconds"]}


def on_workers(size: int) -> Figures:
    figures: Figures = {}
    command = [sys.executable, "-m", "celery", "-q", "-A", "config", "worker", "-P", "solo"]
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                subprocess.Popen([*command, "-n", f"benchmark{n}"], stdout=subprocess.DEVNULL)
            )
            for n in range(WORKERS)
        ]
        for worker in workers:
            stack.callback(worker.terminate)
        with timed(figures):
            run, deadline = tasks.start_run(on=INVOICE_DATE), perf_counter() + WORKERS_GIVEN_UP_AFTER
            while BillRun.objects.filter(pk=run.pk, finished_at=None).exists():
                if perf_counter() > deadline or any(worker.poll() is not None for worker in workers):
                    raise RuntimeError("The workers did not finish the run.")
                sleep(0.2)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return figures | {"invoices": Invoice.objects.count(), "worker_peak_mb": _megabytes(peak)}


def pdfs(count: int) -> Figures:
    """From the stored invoice to the stored file. The first tenth warms up, and is not in the time."""
    seconds, sizes, early_peak = [], [], 0
    for n, pk in enumerate(Invoice.objects.order_by("pk").values_list("pk", flat=True)[:count]):
        began = perf_counter()
        sizes.append(len(stored_pdf(invoice_document(Invoice.objects.get(pk=pk)))))
        seconds.append(perf_counter() - began)
        early_peak = peak_megabytes() if n <= count // 10 else early_peak
    warm = seconds[len(seconds) // 10 :]
    return {
        "documents": len(sizes),
        "seconds_each": sum(warm) / len(warm),
        "largest_kb": max(sizes) / 1000,
        "early_peak_mb": early_peak,
    }


def plain_pdfs(count: int) -> Figures:
    """The same HTML and styles through one plain WeasyPrint call each, with nothing kept between calls."""
    from weasyprint import CSS, HTML
    from weasyprint.text.fonts import FontConfiguration

    figures: Figures = {}
    invoices = list(Invoice.objects.order_by("pk")[: min(count, PLAIN_PDFS)])
    paths = [pdf.own_file(pdf.STATIC_ROOT + name) for name in (*pdf.STYLESHEETS, *STYLESHEETS)]
    for html in [invoice_html(invoice) for invoice in invoices]:
        with timed(figures):
            fonts = FontConfiguration()
            styles = [CSS(filename=path, font_config=fonts) for path in paths]
            HTML(string=html).write_pdf(stylesheets=styles, font_config=fonts, pdf_variant="pdf/a-3u")
    return {"seconds_each": figures["seconds"] / len(invoices)}


def collect(size: int) -> Figures:
    figures: Figures = {}
    with timed(figures):
        files = ordering.collect(due_by=INVOICE_DATE + PAYMENT_TERM, today=INVOICE_DATE).files
    _analyse()
    return figures | {"debits": sum(file.count for file in files)}


def statement(size: int) -> Figures:
    """One statement for each pain.008 file, with every debit as an entry of its own."""
    figures: Figures = {"entries": 0}
    for file in PaymentFile.objects.select_related("supplier"):
        movements = [
            bank.Movement(*order) for order in file.orders.values_list("day", "amount", "end_to_end_id")
        ]
        content = bank.statement(file.supplier.iban, file.message_id, movements)
        with timed(figures):
            figures["entries"] += import_statements(content).added
    _analyse()
    return figures | {"items_left_open": OpenItem.objects.count()}


def staff_pages(size: int) -> Figures:
    """The median of some visits, in milliseconds."""
    contract = Contract.objects.select_related("customer", "metering_point").order_by("pk")[size // 2]
    client = Client()
    client.force_login(User.objects.create_superuser("benchmark@example.org", is_demo=True))
    office_tasks.refresh_figures()
    searches = {
        "name": contract.customer.name,
        "nothing": "Niemand",
        "invoice": contract.invoices.get().number,
        "metering_point": contract.metering_point.number,
        "iban": contract.customer.mandates.get().iban,
    }
    pages = {
        "start": "/admin/",
        "customer": f"/admin/contracts/customer/{contract.customer_id}/change/",
        "contract": f"/admin/contracts/contract/{contract.pk}/change/",
        **{f"search_{name}": f"/admin/search/?{urlencode({'q': text})}" for name, text in searches.items()},
    }
    return {
        f"{name}_ms": 1000 * median(_visit(client, url) for _ in range(PAGE_VISITS))
        for name, url in pages.items()
    }


def customer_pages(size: int) -> Figures:
    """The slowest page's median, for a contract that has gone over to quarter-hour values."""
    contract = Contract.objects.select_related("customer", "metering_point").order_by("pk")[size // 2]
    point, customer = contract.metering_point, contract.customer
    point.smart_meter, point.smart_since = True, contract.invoices.get().period.stop
    point.save()
    days = Period(point.smart_since, INVOICE_DATE + 150 * DAY)
    store_days(
        {point.pk: [DayValues(d, QUARTER_HOUR, [100_000] * slots_in_day(d, QUARTER_HOUR)) for d in days]}
    )
    customer.user = User.objects.create_user(customer.email)
    customer.save()
    portal = [(page.median_ms, page.path) for page in time_pages(customer.user, on=days.stop)]
    public = [(page.median_ms, page.path) for page in time_public_pages()]
    return _slowest("portal", portal) | _slowest("public", public)


def _slowest(name: str, pages: list[tuple[float, str]]) -> Figures:
    milliseconds, path = max(pages)
    return {f"{name}_pages": len(pages), f"{name}_slowest_ms": milliseconds, f"{name}_slowest": path}


def meter_values(size: int) -> Figures:
    one, ten = measure_meter_years(1), measure_meter_years(10)
    return {
        "year_seconds": one.seconds,
        "ten_years_seconds": ten.seconds,
        "bytes_per_value": ten.bytes_per_value,
    }


def allocation(size: int) -> Figures:
    return measure_allocation(members=size)._asdict()


def _visit(client: Client, url: str) -> float:
    began = perf_counter()
    if (status := client.get(url).status_code) not in (200, 302):
        raise RuntimeError(f"{url} answered {status}")
    return perf_counter() - began


def _analyse() -> None:
    """What autovacuum does within minutes on a real server. It leaves empty tables alone."""
    if connection.vendor == "postgresql":
        filled = {model._meta.db_table for model in apps.get_models() if model._base_manager.exists()}
        with connection.cursor() as cursor:
            cursor.execute(f"VACUUM ANALYZE {', '.join(sorted(filled))}")


def _megabytes(max_rss: int) -> int:
    return max_rss // (2**20 if sys.platform == "darwin" else 2**10)


PHASES: dict[str, Callable[[int], Figures]] = {
    "set_up": set_up,
    "import": import_book,
    "calculation": calculation,
    "workers": on_workers,
    "bill": bill,
    "raw_copy": raw_copy,
    "pdf": pdfs,
    "plain_pdf": plain_pdfs,
    "collect": collect,
    "statement": statement,
    "staff_pages": staff_pages,
    "customer_pages": customer_pages,
    "meter_values": meter_values,
    "allocation": allocation,
}
