from django.utils.translation import gettext_lazy as _

from common.tables import Layout
from contracts.sharing.importing import GROUPS, import_groups
from exchange.imports.importer import TableImporter


class Groups(TableImporter):
    kind = "groups"
    title = _("Sharing groups")

    @classmethod
    def layout(cls) -> Layout:
        return GROUPS

    def store(self) -> None:
        done, outcome = import_groups(self.table), self.outcome
        outcome.added, outcome.corrected, outcome.unchanged = done.added, done.changed, done.unchanged
        outcome.warnings.extend(done.warnings)
