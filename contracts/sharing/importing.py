"""The `groups` file: one row for each membership."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from django.db import transaction
from simple_history.utils import bulk_create_with_history

from common.messages import Message, message
from common.periods import FOREVER
from common.tables import Column, Day, Layout, Number, Record, Records, Table, Text, WholeNumber
from contracts.agreements.models import Contract
from contracts.sharing import backlog, models
from contracts.sharing.models import Group, Membership
from contracts.sharing.roster import days_on_sharing_tariffs
from contracts.tariffs.models import Direction

GROUPS = Layout(
    Column("group", Text(models.NAME_LENGTH), aliases=["Gruppe", "Gruppenname", "group name"]),
    Column(
        "price_ct",
        Number(minimum=models.LOWEST_PRICE, maximum=models.HIGHEST_PRICE, small=True, places=4, unit="ct"),
        aliases=["Preis", "price", "Preis ct", "Preis ct/kWh", "Preis Cent", "Preis netto", "Gruppenpreis"],
    ),
    Column("contract", Text(), aliases=["Vertrag", "Vertragsnummer", "Vertragsnr", "contract number"]),
    Column(
        "priority",
        WholeNumber(minimum=1, maximum=models.MOST_GROUPS),
        aliases=["Priorität", "rank", "Prio", "Rang", "Reihung"],
    ),
    Column(
        "limit_kwh",
        Number(minimum=0, maximum=models.HIGHEST_LIMIT, small=True, places=3, unit="kWh"),
        aliases=["Grenze", "limit", "Grenze kWh", "Obergrenze", "Obergrenze kWh", "Höchstmenge"],
        required=False,
    ),
    Column("from", Day(), aliases=["von", "ab", "gültig ab", "gültig von", "Beginn", "Eintritt"]),
    Column("to", Day(), aliases=["bis", "gültig bis", "Ende", "Austritt"], required=False),
)


@dataclass
class Imported:
    """`added`, `changed` and `unchanged` count rows; `groups` those that are new."""

    added: int = 0
    changed: int = 0
    unchanged: int = 0
    groups: int = 0
    warnings: list[Message] = field(default_factory=list)


@transaction.atomic
def import_groups(table: Table) -> Imported:
    """Stores a table that `recognise(tables, [GROUPS])` found, or raises `BadFileError` with all faults."""
    return _Import(GROUPS.read(table)).run()


class _Import:
    def __init__(self, records: Records) -> None:
        self.records = records
        self.result = Imported(warnings=list(records.warnings))
        numbers = set(records.columns["contract"])
        self.contracts = Contract.objects.select_related("metering_point").in_bulk(
            {*numbers, *map(str.upper, numbers)}, field_name="number"
        )
        ids = {contract.pk for contract in self.contracts.values()}
        backlog.lock_members(ids)
        self.allowed = days_on_sharing_tariffs(ids)
        self.memberships: dict[int, list[Membership]] = defaultdict(list)
        for stored in Membership.objects.filter(contract__in=ids).select_related("group"):
            self.memberships[stored.contract_id].append(stored)
        self.written: dict[int, Membership] = {}  # by row

    def run(self) -> Imported:
        groups = self._groups()
        seen: dict[tuple[object, ...], Record] = {}
        for record in self.records:
            group, contract = groups[record["group"]], self._contract(record)
            faults = list(_faults(record, group, contract))
            for column, cause in faults:
                self.records.add_fault(record.row, column, cause)
            if faults or contract is None:
                continue
            first = seen.setdefault((group.pk, contract.pk, record["from"]), record)
            if first is record:
                self._take(record, group, contract)
            elif all(first[name] == record[name] for name in ("priority", "limit_kwh", "to")):
                self.result.unchanged += 1
            else:
                cause = message("Row %(row)s has other settings for this membership.", row=first.row)
                self.records.add_fault(record.row, "from", cause)
        self._check_overlaps()
        self.records.raise_faults()
        self._store()
        return self.result

    def _contract(self, record: Record) -> Contract | None:
        return self.contracts.get(record["contract"]) or self.contracts.get(record["contract"].upper())

    def _groups(self) -> dict[str, Group]:
        """A name means the group that its contracts are in already, else staff's, else a new one.

        So a file never puts strangers into a customer's group that happens to have the same name.
        """
        rows, namesakes = defaultdict(list), defaultdict(list)
        for record in self.records:
            rows[record["group"]].append(record)
        for group in Group.objects.filter(name__in=rows):
            namesakes[group.name].append(group)
        groups, new = {}, []
        for name, records in rows.items():
            staffs = [group for group in namesakes[name] if group.founder_id is None]
            meant = self._joined_by(records, namesakes[name]) or staffs
            if len(meant) > 1:
                cause = message("These contracts are in different groups named “%(name)s”.", name=name)
                self.records.add_fault(records[0].row, "group", cause)
            if not meant:
                new.append(Group(name=name, price_ct=records[0]["price_ct"]))
            if namesakes[name] and not meant:
                self.result.warnings.append(
                    message("A customer has a group “%(name)s” too. The file’s is a separate one.", name=name)
                )
            groups[name] = meant[0] if meant else new[-1]
        self.result.groups = len(Group.objects.bulk_create(new))
        return groups

    def _joined_by(self, records: Iterable[Record], namesakes: Sequence[Group]) -> list[Group]:
        contracts = filter(None, map(self._contract, records))
        ids = {row.group_id for contract in contracts for row in self.memberships[contract.pk]}
        joined = [group for group in namesakes if group.pk in ids]
        return [group for group in joined if group.founder_id is None] or joined

    def _take(self, record: Record, group: Group, contract: Contract) -> None:
        rows = self.memberships[contract.pk]
        row = next((m for m in rows if (m.group_id, m.first_day) == (group.pk, record["from"])), None)
        if row is None:
            row = Membership(group=group, contract=contract, first_day=record["from"])
            rows.append(row)
        # An old file must not bring back a member who has left since.
        settings = (record["priority"], record["limit_kwh"], record["to"] or row.last_day)
        if row.last_day and not record["to"]:
            self._warn(record, message("The membership still ends on %(day)s.", day=row.last_day))
        if row.pk and settings == (row.rank, row.limit_kwh, row.last_day):
            self.result.unchanged += 1
            return
        row.rank, row.limit_kwh, row.last_day = settings
        self.written[record.row] = row
        running = row.period & contract.period
        if not (running and any(running & period for period in self.allowed[contract.pk])):
            text = message(
                "%(contract)s does not run on a tariff with sharing on these days, so it takes no part.",
                contract=contract.number,
            )
            self._warn(record, text)

    def _warn(self, record: Record, cause: Message) -> None:
        self.result.warnings.append(message("Row %(row)s: %(cause)s", row=record.row, cause=cause))

    def _check_overlaps(self) -> None:
        unchecked = {id(row) for row in self.written.values()}  # a clash is the later row's fault
        for number, row in self.written.items():
            for other in self.memberships[row.contract_id]:
                if id(other) in unchecked or not (days := other.period & row.period):
                    continue
                if other.group_id == row.group_id:
                    cause = message("The contract is in this group already on %(day)s.", day=days.start)
                    self.records.add_fault(number, "from", cause)
                elif other.rank == row.rank:
                    cause = message(
                        "The contract gives this rank to “%(group)s” on %(day)s.",
                        group=other.group.name,
                        day=days.start,
                    )
                    self.records.add_fault(number, "priority", cause)
            unchecked.remove(id(row))

    def _store(self) -> None:
        rows = list(self.written.values())
        changed = [row.pk for row in rows if row.pk]
        # Replaced, not updated: two that swap ranks would clash halfway.
        Membership.objects.filter(pk__in=changed).delete()
        for row in rows:
            row.pk = None
        bulk_create_with_history(rows, Membership, batch_size=1000)
        backlog.note_contracts((row.contract_id, row.period) for row in rows)
        self.result.added, self.result.changed = len(rows) - len(changed), len(changed)


def _faults(record: Record, group: Group, contract: Contract | None) -> Iterator[tuple[str, Message]]:
    if record["price_ct"] != group.price_ct:
        cause = message(
            "“%(group)s” has the price %(price)s ct, and a group’s price cannot change.",
            group=group.name,
            price=group.price_ct,
        )
        yield "price_ct", cause
    if record["to"] and record["to"] < record["from"]:
        yield "to", message("The last day is before the first.")
    if record["from"] >= FOREVER:
        yield "from", message("This day is too far ahead.")
    if contract is None:
        yield "contract", message("There is no contract %(contract)s.", contract=record["contract"])
    elif not contract.metering_point.smart_meter:
        yield "contract", message("%(contract)s has no smart meter.", contract=contract.number)
    elif record["limit_kwh"] is not None and contract.metering_point.direction == Direction.FEED_IN:
        yield "limit_kwh", message("Only a consumer can set a limit.")
