"""The rows of a changes file that give a household's number of residents."""

from collections.abc import Sequence

from django.db.models import Q

from common.framework.signals import Change, facts_changed
from common.messages import message
from common.periods import FOREVER, Period
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.agreements.models.social import Residents, SocialEligibility
from contracts.agreements.reliefs import reasons_against_relief
from exchange.imports.history import compare
from exchange.imports.importer import RecordsImporter


def store_residents(file: RecordsImporter, pairs: Sequence[tuple[Record, Contract]]) -> None:
    possible = [(record, contract) for record, contract in pairs if _is_possible(file, record, contract)]
    if not possible:
        return
    ids = {contract.pk for _, contract in possible}
    found = compare(
        [Residents(contract=c, valid_from=record["from"], count=record["value"]) for record, c in possible],
        key=("contract_id", "valid_from"),
        values=("count",),
        among=Q(contract__in=ids),
        restore=file.job.choices.restore,
    )
    file.count(found)
    for row in found.outdated:
        file.keep_correction(row.contract.number)
    found.write(file.author, ["count"])
    entitled = set(SocialEligibility.objects.filter(contract__in=ids).values_list("contract", flat=True))
    cause = message("The number of residents was changed")
    if changes := [
        Change(period=Period(row.valid_from, FOREVER), cause=cause, contract_ids=[row.contract_id])
        for row in found.written
        if row.contract_id in entitled
    ]:
        facts_changed.send(Residents, changes=changes)


def _is_possible(file: RecordsImporter, record: Record, contract: Contract) -> bool:
    if record["from"] not in contract.period:
        file.refuse(record, "from", message("This day is outside the contract."))
        return False
    for cause in reasons_against_relief(contract):
        file.refuse(record, "field", cause)
        return False
    return True
