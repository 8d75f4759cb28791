"""Each report as a file, for the pages and the command alike."""

from collections.abc import Callable
from typing import NamedTuple

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from billing.accounting import accrual_reports, reports, vouchers
from billing.accounting.accrual_reports import finished
from billing.accounting.bookkeeping_files import PROGRAMS, bookkeeping_file
from billing.accounting.social_report import social_tariff
from common.framework.exports import CONTENT_TYPES, Export
from common.periods import Period
from contracts.tariffs.models import Supplier

# A report of one day takes the period's last.
REPORTS: dict[str, Callable[[Period, Supplier | None], Export]] = {
    "journal": lambda days, supplier: reports.journal(days, supplier=supplier),
    "vat": lambda days, supplier: reports.vat_summary(days, supplier=supplier),
    "open-items": lambda days, supplier: reports.open_items(on=days.last, supplier=supplier),
    "social-tariff": lambda days, supplier: social_tariff(days, supplier=supplier),
    "accrual": lambda days, supplier: accrual_reports.by_contract(finished(days.last), supplier=supplier),
    "accrual-postings": lambda days, supplier: accrual_reports.accrual_journal(
        finished(days.last), supplier=supplier
    ),
}
ACCRUALS = ("accrual", "accrual-postings")
POSTINGS = ("journal", "accrual-postings")  # which a bookkeeping program can take


class File(NamedTuple):
    name: str
    content: bytes
    content_type: str

    def download(self) -> HttpResponse:
        headers = {"Content-Disposition": str(content_disposition_header(True, self.name))}
        return HttpResponse(self.content, content_type=self.content_type, headers=headers)


def report_file(report: str, period: Period, supplier: Supplier | None, file_format: str) -> File:
    export = REPORTS[report](period, supplier)
    if file_format not in PROGRAMS:
        return File(f"{export.name}.{file_format}", export.content(file_format), CONTENT_TYPES[file_format])
    if report == "journal":
        lines = vouchers.of_ledger(period, supplier=supplier)
    else:
        lines = vouchers.of_accrual(finished(period.last), supplier=supplier)
    content = bookkeeping_file(lines, program=file_format)
    return File(f"{export.name}-{file_format}.csv", content, "text/csv; charset=windows-1252")
