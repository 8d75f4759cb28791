"""What is left of a letter after its retention period: a page that says so."""

from django.utils.translation import gettext_lazy as _

from contracts.document_store import kinds

PURGED = "purged"


def register_kind() -> None:
    kinds.register(
        PURGED, name=_("Deleted letter"), render=kinds.from_template("contracts/document_store/purged.html")
    )
