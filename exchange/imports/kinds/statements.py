from django.utils.translation import gettext_lazy as _

from billing.payments.importing import import_statements, is_statement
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
