"""A grid operator's MasterData message: profile, meter type, forecast and who gets the grid invoice.

Each counts from its own date, so the order in which messages arrive does not matter.
"""

from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from common.identifiers import compact
from common.messages import message
from common.periods import FOREVER, Period
from common.readers import MasterData
from common.tables import BadFileError
from contracts.agreements import sites
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.terms import terms_on
from contracts.metering.changes import record_change
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Commodity, Direction
from exchange.imports.importer import Importer
from exchange.imports.job import Source
from exchange.imports.kinds.meter_values import direction_of
from exchange.imports.models import OperatorNotice
from exchange.imports.points import chosen_point, missing_point

LARGEST_FORECAST = 10**9 - 1


class MasterDataMessage(Importer):
    kind = "master_data"
    title = _("Master data from the grid operator")

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return isinstance(source.found, MasterData)

    def store(self) -> None:
        said = self.source.found
        assert isinstance(said, MasterData)
        self.outcome.warnings.extend(said.warnings)
        if (said.annual_kwh or 0) > LARGEST_FORECAST:
            raise BadFileError.because(message("The forecast is too large."), column="ForecastConsumption")
        if (point := self._point(said)) is None:
            return
        if said.direction not in (None, direction_of(point)):
            cause = message("The message is for another direction than %(number)s has.", number=point.number)
            raise BadFileError.because(cause)
        day = said.day or self.job.on
        self.outcome.cover([Period.inclusive(day, day)])
        _notice, is_new = OperatorNotice.objects.get_or_create(
            metering_point=point,
            day=said.day,
            profile=compact(said.profile or ""),
            device_type=said.device_type or "",
            annual_kwh=said.annual_kwh,
            grid_invoice_recipient=said.grid_invoice_recipient or "",
        )
        was_changed = (is_new or self.job.choices.restore) and self._apply(said, point, day)
        self.outcome.corrected, self.outcome.unchanged = (1, 0) if was_changed else (0, 1)

    def _point(self, said: MasterData) -> MeteringPoint | None:
        number = chosen_point(self, [said.metering_point]) or said.metering_point
        self.outcome.metering_points = set(filter(None, [number]))
        if point := MeteringPoint.objects.filter(number=number or "").first():
            sites.lock_site(point)
            return point
        cause = missing_point(self, number, alone=True)
        if not self.job.dry_run:
            raise BadFileError.because(cause)
        self.warn(cause)
        self.outcome.lacks_points = True
        return None

    def _apply(self, said: MasterData, point: MeteringPoint, day: date) -> bool:
        """Returns whether anything is different now."""
        changed = [
            self._set_site(said, point, day),
            self._set_grid(said, point, day),
            self._set_forecast(said, point, day),
        ]
        return any(changed)

    def _set_site(self, said: MasterData, point: MeteringPoint, day: date) -> bool:
        """What only confirms today's value is kept too: it ends an earlier change that arrives later."""
        values: dict[str, Any] = {}
        if profile := compact(said.profile or ""):
            values["profile"] = self._profile(profile, point)
        if said.smart_meter or (said.smart_meter is False and self._may_be_conventional(point, day)):
            values["smart_meter"] = said.smart_meter
        before = point.on(day), point.is_smart_on(day)
        record_change(point, day, save=self.author.save, **values)
        return before != (point.on(day), point.is_smart_on(day))

    def _profile(self, said: str, point: MeteringPoint) -> str:
        """A gas profile comes with its temperature zone, which the weather station stands for here."""
        known = sites.profiles_with_weights()
        if said in known:
            return said
        if point.commodity == Commodity.GAS and (plain := said.rstrip("0123456789").rstrip("-_")) in known:
            return plain
        cause = message(
            "Load profile %(profile)s has no shares yet; bills from readings need them.", profile=said
        )
        self.warn(cause)
        return said

    def _may_be_conventional(self, point: MeteringPoint, day: date) -> bool:
        causes = list(sites.reasons_against_conventional_meter(point, day))
        for cause in causes:
            self.warn(cause)
        return not causes

    def _set_grid(self, said: MasterData, point: MeteringPoint, day: date) -> bool:
        """For the contract that runs on that day, or else the next one from its start."""
        contract = point.contracts.overlapping(Period(day, FOREVER)).order_by("start").first()
        if not (said.grid_invoice_recipient and contract) or point.direction == Direction.FEED_IN:
            return False
        valid_from = max(day, contract.start)
        later = OperatorNotice.objects.filter(metering_point=point, day__gt=day, day__lte=valid_from)
        if later.exclude(grid_invoice_recipient="").exists():
            return False
        before = terms_on(contract, valid_from).grid
        change = contract.changes.filter(valid_from=valid_from).first()
        change = change or TermsChange(contract=contract, valid_from=valid_from)
        if said.grid_invoice_recipient == "CUSTOMER":
            change.grid = Contract.Grid.SEPARATE
        elif change.grid in ("", Contract.Grid.SEPARATE):
            change.grid = TermsChange.GRID_THROUGH_SUPPLIER
        self.author.save(change)
        if before == terms_on(contract, valid_from).grid:
            return False
        cause = message(
            "From %(day)s the grid operator's invoices for contract %(contract)s go to another recipient.",
            day=valid_from,
            contract=contract.number,
        )
        self.warn(cause)
        return True

    def _set_forecast(self, said: MasterData, point: MeteringPoint, day: date) -> bool:
        """Only the latest is kept."""
        later = OperatorNotice.objects.filter(metering_point=point, day__gt=day, annual_kwh__isnull=False)
        if said.annual_kwh in (None, point.forecast_kwh) or (later.exists() and not self.job.choices.restore):
            return False
        point.forecast_kwh = said.annual_kwh
        self.author.update([point], ["forecast_kwh"])
        return True
