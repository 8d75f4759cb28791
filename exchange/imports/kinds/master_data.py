"""A grid operator's MasterData message updates a metering point's profile, meter type and forecast."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from common.framework.signals import Change, facts_changed
from common.identifiers import compact
from common.messages import message
from common.periods import FOREVER, Period
from common.readers import MasterData
from common.tables import BadFileError
from contracts.agreements.terms import term_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import BillingInterval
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
        )
        if self.job.choices.restore:
            self._apply(said, point, day)
        elif OperatorNotice.objects.filter(metering_point=point, day__gt=day).exists():
            self.keep_correction(point.number)
        elif is_new:
            self._apply(said, point, day)
        else:
            self.outcome.unchanged = 1

    def _point(self, said: MasterData) -> MeteringPoint | None:
        number = chosen_point(self, [said.metering_point]) or said.metering_point
        self.outcome.metering_points = set(filter(None, [number]))
        if point := MeteringPoint.objects.select_for_update(no_key=True).filter(number=number or "").first():
            return point
        cause = missing_point(self, number, alone=True)
        if not self.job.dry_run:
            raise BadFileError.because(cause)
        self.warn(cause)
        self.outcome.lacks_points = True
        return None

    def _apply(self, said: MasterData, point: MeteringPoint, day: date) -> None:
        changed = []
        if (profile := compact(said.profile or "")) and profile != point.profile:
            # Contracts that are over keep the profile with which they were supplied.
            over = list(point.contracts.filter(end__lt=day, own_profile=""))
            for contract in over:
                contract.own_profile = point.profile
            self.author.update(over, ["own_profile"])
            point.profile = profile
            changed.append("profile")
        if said.smart_meter not in (None, point.smart_meter) and self._may_change_meter(point, day):
            point.smart_meter, point.smart_since = not point.smart_meter, None if point.smart_meter else day
            changed += ["smart_meter", "smart_since"]
        touches_bills = bool(changed)
        if said.annual_kwh not in (None, point.forecast_kwh):
            point.forecast_kwh = said.annual_kwh
            changed.append("forecast_kwh")
        if changed:
            self.author.update([point], changed)
        if touches_bills:
            cause = message("The grid operator changed the load profile or the type of meter")
            changes = [Change(period=Period(day, FOREVER), cause=cause, metering_point_ids=[point.pk])]
            facts_changed.send(MeteringPoint, changes=changes)
        self.outcome.corrected, self.outcome.unchanged = (1, 0) if changed else (0, 1)

    def _may_change_meter(self, point: MeteringPoint, day: date) -> bool:
        contracts = point.contracts.overlapping(Period(day, FOREVER)).annotate(
            billing=term_on("billing", day)
        )
        if point.smart_meter and (monthly := contracts.filter(billing=BillingInterval.MONTHLY).first()):
            cause = message(
                "The meter sends no more values, but contract %(contract)s is billed monthly. "
                "Change its billing, and then the metering point.",
                contract=monthly.number,
            )
            self.warn(cause)
            return False
        return True
