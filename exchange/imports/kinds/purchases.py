from django.utils.translation import gettext_lazy as _

from bonuses.importing import PURCHASES, import_purchases
from common.tables import Layout
from exchange.imports.importer import TableImporter


class Purchases(TableImporter):
    kind = "purchases"
    title = _("Purchases for bonuses")
    for_partners = True

    @classmethod
    def layout(cls) -> Layout:
        return PURCHASES

    def store(self) -> None:
        done = import_purchases(self.table, on=self.job.on, by=self.job.by)
        self.outcome.added, self.outcome.unchanged = done.added, done.unchanged
        self.outcome.warnings.extend(done.warnings)
