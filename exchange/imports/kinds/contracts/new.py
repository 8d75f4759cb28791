"""Checks and stores a batch of contracts that are not known yet."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from billing.invoicing import ledger
from billing.invoicing.endings import follow_ends
from billing.invoicing.models import InstalmentPlan
from billing.payments import sepa
from common.messages import Message, message
from common.tables import Record, fold
from contracts.agreements import eligibility
from contracts.agreements.models import Contract, Customer, Mandate, TermsChange
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Direction, HeatingProfile, PackagePromise, PriceVersion, Promise
from exchange.imports.importer import RecordsImporter
from exchange.imports.kinds.contracts import reliefs, takeover
from exchange.imports.kinds.contracts.sites import Sites


class _Entry(NamedTuple):
    record: Record
    contract: Contract
    terms: TermsChange


class NewContracts:
    """`home_of` gives the row with a customer's address for letters."""

    def __init__(
        self, file: RecordsImporter, records: Sequence[Record], *, home_of: Callable[[str], Record]
    ) -> None:
        self.file, self.records, self.home_of = file, records, home_of
        self.sites = Sites(file, records)
        named = Customer.objects.select_related("merged_into").in_bulk(
            self._named("customer"), field_name="number"
        )
        self.customers = {number: customer.merged_into or customer for number, customer in named.items()}
        kept = {
            each.pk: self.customers[number].pk
            for number, its in named.items()
            for each in (its, self.customers[number])
        }
        past = Customer.history.filter(id__in=kept)
        self.names_ever = {(kept[pk], fold(name)) for pk, name in past.values_list("id", "name")}
        self.mandates = Mandate.objects.select_related("customer").in_bulk(
            self._named("mandate"), field_name="reference"
        )
        self.contracts = Contract.objects.select_related("metering_point").in_bulk(
            self._named("supply_contract"), field_name="number"
        )
        self.agreed = set(PriceVersion.objects.filter(rule="agreed").values_list("tariff", flat=True))
        self.promise_of, self.package_promise_of = cache(Promise.of), cache(PackagePromise.of)
        self.heating = set(HeatingProfile.objects.values_list("code", flat=True))

    def store(self) -> None:
        entries = []
        for record in self.records:
            if point := self.sites.point_for(record):
                contract = self.contracts[record["contract"]] = self._contract(record, point)
                self.sites.occupy(contract)
                entries.append(_Entry(record, contract, self._terms(record, contract)))
                self._check(entries[-1])
        self._write(entries)
        self.file.outcome.added += len(entries)

    def _named(self, column: str) -> set[str]:
        return {record[column] for record in self.records if record[column]}

    def _contract(self, record: Record, point: MeteringPoint) -> Contract:
        tariff, linked = record["tariff"], self.contracts.get(record["supply_contract"])
        supplier_id = tariff.supplier_id
        if tariff.pk in self.agreed and (record["supplier"] or linked):
            supplier_id = linked.supplier_id if linked and not record["supplier"] else record["supplier"].pk
        feeds_in, package = tariff.direction == Direction.FEED_IN, record["bonus"] or tariff.included_package
        return Contract(
            number=record["contract"],
            customer=self._customer(record),
            supplier_id=supplier_id,
            metering_point=point,
            signed=record["signed"] or record["start"],
            end_reason=record["end_reason"] or "",
            grid=record["grid"] or (Contract.Grid.SEPARATE if feeds_in else Contract.Grid.CALCULATED),
            bonus_package=package,
            package_promise=self.package_promise_of(package) if package else None,
            binding=bool(record["binding"]),
            quarter_hour_consent=point.is_smart_on(record["start"])
            and (tariff.needs_quarter_hours or tariff.sharing),
            own_profile=""
            if record["profile"] in (None, point.on(record["start"]).profile)
            else record["profile"],
            supply_contract=linked,
            feed_in_vat=record["feed_in_vat"] or Contract.FeedInVat.EXEMPT,
            **{name: record[name] for name in ("start", "end", "annual_kwh", "billed_until", "feed_in_ct")},
        )

    def _customer(self, record: Record) -> Customer:
        number = record["customer"]
        if number not in self.customers:
            home = self.home_of(number)
            details = ("name", "email", "phone", "language", "vat_number", "street", "postcode", "city")
            self.customers[number] = Customer(number=number, **{n: home[n] for n in details if home[n]})
        customer = self.customers[number]
        name = fold(record["name"])
        if name != fold(customer.name) and (customer.pk, name) not in self.names_ever:
            cause = message("This customer number belongs to %(name)s.", name=customer.name)
            self.file.refuse(record, "name", cause)
        elif record["email"] and record["email"].casefold() != customer.email.casefold():
            cause = message("Customer %(customer)s keeps the stored e-mail address.", customer=number)
            self.file.warn(cause, row=record.row)
        return customer

    def _terms(self, record: Record, contract: Contract) -> TermsChange:
        mandate = self._mandate(record, contract)
        return TermsChange(
            contract=contract,
            valid_from=contract.start,
            tariff=record["tariff"],
            promise=self.promise_of(record["tariff"]),
            billing=record["billing"] or record["tariff"].default_billing,
            e_communication=bool(record["e_communication"]),
            direct_debit=bool(mandate) if record["direct_debit"] is None else record["direct_debit"],
            kombi=bool(record["kombi"]),
            mandate=mandate,
        )

    def _mandate(self, record: Record, contract: Contract) -> Mandate | None:
        reference, iban, customer = record["mandate"], record["iban"], contract.customer
        if mandate := self.mandates.get(reference):
            if mandate.customer.number != customer.number or iban not in (None, mandate.iban):
                cause = message("This mandate reference is in use for another customer or account.")
                self.file.refuse(record, "mandate", cause)
            return mandate
        if reference and iban:
            self.mandates[reference] = Mandate(
                customer=customer,
                reference=reference,
                holder=record["holder"] or customer.name,
                iban=iban,
                bic=record["bic"] or "",
                signed=record["mandate_signed"] or contract.signed,
                former_creditor_id=record["former_creditor_id"] or "",
                former_creditor_name=record["former_creditor_name"] or "",
            )
            if obstacle := sepa.out_of_reach(iban, record["bic"] or ""):
                cause = message("%(cause)s Nothing is debited from it or paid to it.", cause=obstacle)
                self.file.warn(cause, row=record.row)
            return self.mandates[reference]
        if record["direct_debit"]:
            cause = message("Direct debit is chosen, but nothing can be collected without IBAN and mandate.")
            self.file.warn(cause, row=record.row)
        elif reference or iban:
            self.file.warn(message("An IBAN and a mandate are stored only together."), row=record.row)
        return None

    def _check(self, entry: _Entry) -> None:
        record, contract, terms = entry
        for column, cause in (*self._faults(record, contract), *takeover.faults(record)):
            self.file.refuse(record, column, cause)
        for cause in eligibility.reasons_unbillable(contract, record["tariff"], billing=terms.billing):
            self.file.refuse(record, "tariff", cause)
        for cause in (*eligibility.reasons_not_offered(contract, record["tariff"]), *self._doubts(entry)):
            self.file.warn(cause, row=record.row)

    def _faults(self, record: Record, contract: Contract) -> Iterator[tuple[str, Message]]:
        tariff = record["tariff"]
        if record["supply_contract"] and not contract.supply_contract:
            yield (
                "supply_contract",
                message("Contract %(contract)s is unknown.", contract=record["supply_contract"]),
            )
        if record["supplier"] and record["supplier"].pk != contract.supplier_id:
            yield "supplier", message("%(tariff)s is another supplier's tariff.", tariff=tariff.name)
        if tariff.pk in self.agreed and contract.feed_in_ct is None:
            yield "feed_in_ct", message("%(tariff)s needs the agreed price.", tariff=tariff.name)
        if tariff.successor_id and not record["signed"]:
            yield (
                "signed",
                message("The prices of %(tariff)s depend on the day of signing.", tariff=tariff.name),
            )

    def _doubts(self, entry: _Entry) -> Iterator[Message]:
        if entry.terms.e_communication and not entry.contract.customer.email:
            yield message("E-communication is chosen, but the customer has no e-mail address.")
        site = entry.contract.site_on(entry.contract.start)
        if site.profile in self.heating and not site.weather_station:
            yield message("A heating profile cannot be billed without a weather station.")

    def _write(self, entries: Sequence[_Entry]) -> None:
        author, on = self.file.author, self.file.job.on
        self.sites.write()
        author.create([customer for customer in self.customers.values() if not customer.pk])
        author.create([mandate for mandate in self.mandates.values() if not mandate.pk])
        waiting = [entry.contract for entry in entries]
        while waiting:  # a contract after the one it is linked to
            author.create([c for c in waiting if not c.supply_contract or c.supply_contract.pk])
            waiting = [contract for contract in waiting if not contract.pk]
        author.create([entry.terms for entry in entries])
        reliefs.store(self.file, [(record, contract) for record, contract, _ in entries])
        ledger.post([posted for r, c, _ in entries for posted in takeover.entries(r, c, on=on)])
        follow_ends([contract.pk for _, contract, _ in entries if contract.end], on=on)
        InstalmentPlan.objects.bulk_create(
            plan for r, c, _ in entries for plan in takeover.plans(r, c, on=on)
        )
