from django.utils.translation import gettext_lazy as _

from billing.payments.importing import import_statements, is_statement
from billing.payments.status_reports import import_reports
from common.readers.status_report import is_status_report
from exchange.imports.importer import Importer
from exchange.imports.job import Source


class BankStatements(Importer):
    kind = "statement"
    title = _("Bank statement")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return is_statement(source.content)

    def store(self) -> None:
        done = import_statements(self.source.content)
        self.outcome.added, self.outcome.unchanged = done.added, done.unchanged
        self.outcome.warnings.extend(done.warnings)


class StatusReports(Importer):
    kind = "status_report"
    title = _("Bank's status report")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return is_status_report(source.content)

    def store(self) -> None:
        done = import_reports(self.source.content)
        self.outcome.added, self.outcome.unchanged = done.added, done.unchanged
        self.outcome.warnings.extend(done.warnings)
