from django.utils.translation import gettext_lazy as _

from zaehlwerk.imports.importer import Importer
from zaehlwerk.imports.job import Source
from zaehlwerk.payments.importing import import_statements, is_statement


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
