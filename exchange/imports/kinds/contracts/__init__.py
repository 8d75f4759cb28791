"""The contracts file: a row is a contract with its customer, metering point, mandate and first terms."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.utils.translation import gettext_lazy as _

from common.messages import message
from common.periods import Period
from common.tables import Layout, Record
from contracts.agreements.models import Customer
from exchange.imports.importer import RecordsImporter, group_by
from exchange.imports.kinds.contracts import columns, known
from exchange.imports.kinds.contracts.new import NewContracts

PERSONAL = ("name", "email", "phone", "language", "vat_number")


class Contracts(RecordsImporter):
    """Each batch is written before the next is checked, so the file is compared with itself as well."""

    kind = "contracts"
    title = _("Contracts")

    @classmethod
    def layout(cls) -> Layout:
        return columns.layout()

    def store_records(self) -> None:
        cells = self.records.columns
        cells["end"] = [None if end == date.max else end for end in cells["end"]]
        indices = self.distinct("contract")
        homes = dict(self._unite_customers(indices))
        # By start, so that an end frees the metering point for the next; linked contracts after all others.
        indices.sort(key=lambda index: (bool(cells["supply_contract"][index]), cells["start"][index]))
        for batch in self.in_batches(indices):
            records = [record for index in batch if self._dates_fit(record := self.record(index))]
            self.outcome.cover(Period.inclusive(r["start"], r["end"] or r["start"]) for r in records)
            unknown = known.update(self, records)
            NewContracts(self, unknown, home_of=lambda customer: self.record(homes[customer])).store()
            self._add_vat_numbers(records)

    def _add_vat_numbers(self, records: Sequence[Record]) -> None:
        """Also for a known customer who has none: a credit note may be waiting for it."""
        given = {record["customer"]: record["vat_number"] for record in records if record["vat_number"]}
        lacking = list(Customer.objects.filter(number__in=given, vat_number="")) if given else []
        for customer in lacking:
            customer.vat_number = given[customer.number]
            self.warn(message("Customer %(customer)s gets the file's VAT number.", customer=customer.number))
        self.author.update(lacking, ["vat_number"])

    def _unite_customers(self, indices: list[int]) -> Iterator[tuple[str, int]]:
        """Gives all rows of a customer the same details, and finds the row with the address for letters."""
        cells, rows = self.records.columns, self.records.rows
        for customer, own in group_by(indices, cells["customer"].__getitem__).items():
            for name in PERSONAL if len(own) > 1 else ():
                first = next((index for index in own if cells[name][index]), own[0])
                for index in own:
                    if cells[name][index] and cells[name][index].casefold() != cells[name][first].casefold():
                        cause = message("Row %(row)s has another value for this customer.", row=rows[first])
                        self.records.add_fault(rows[index], name, cause)
                    cells[name][index] = cells[name][first]
            yield customer, next((index for index in own if not cells["end"][index]), own[0])

    def _dates_fit(self, record: Record) -> bool:
        start, end, billed = record["start"], record["end"], record["billed_until"]
        if end and end < start:
            self.refuse(record, "end", message("The last day is before the first."))
        elif record["end_reason"] and not end:
            self.refuse(record, "end", message("A reason for the end needs a last day."))
        elif billed and billed not in Period.inclusive(start, end):
            self.refuse(record, "billed_until", message("This day is outside the contract."))
        else:
            return True
        return False
