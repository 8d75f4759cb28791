"""What a tariff or a package offered on the day that a contract took it.

A row is never changed, and all contracts with the same terms share one.
"""

from typing import Any, Self

from django.db import models
from django.dispatch import Signal
from django.utils.translation import gettext_lazy as _

from contracts.tariffs.models.tariffs import BonusPackage, Tariff, TariffTerms

# Sent with `package`. The app that keeps a package's benefits answers with their terms, as JSON.
asking_for_benefits = Signal()


class _Shared(models.Model):
    class Meta:
        abstract = True

    @classmethod
    def _with(cls, values: dict[str, Any]) -> Self:
        return cls._default_manager.filter(**values).first() or cls._default_manager.create(**values)

    def but(self, **changed: Any) -> Self:
        """Returns the promise that differs from this one in `changed`."""
        fields = [field for field in self._meta.concrete_fields if not field.primary_key]
        kept = {field.attname: getattr(self, field.attname) for field in fields if field.name not in changed}
        return self._with(kept | changed)


class PackagePromise(_Shared):
    package = models.ForeignKey(
        BonusPackage, models.CASCADE, related_name="promises", verbose_name=_("bonus package")
    )
    free_days = models.PositiveSmallIntegerField(_("free days"))
    benefits = models.JSONField(_("benefits"), default=list)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.package} ({self.pk})"

    @classmethod
    def of(cls, package: BonusPackage) -> "PackagePromise":
        """Returns what the package offers now."""
        answers: list[tuple[Any, Any]] = asking_for_benefits.send(cls, package=package)
        benefits = [benefit for _receiver, answer in answers for benefit in answer]
        return cls._with({"package": package, "free_days": package.free_days, "benefits": benefits})


class Promise(_Shared, TariffTerms):
    tariff = models.ForeignKey(Tariff, models.CASCADE, related_name="promises", verbose_name=_("tariff"))
    successor = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", verbose_name=_("successor")
    )
    included_package = models.ForeignKey(
        PackagePromise, models.PROTECT, null=True, related_name="+", verbose_name=_("included bonus")
    )

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.tariff} ({self.pk})"

    @classmethod
    def of(cls, tariff: Tariff, *, as_successor: bool = False) -> "Promise":
        """Returns what the tariff offers now. A successor's own successor takes no contract over."""
        successor = None if as_successor else tariff.successor
        package = tariff.included_package
        return cls._with(
            {
                "tariff": tariff,
                "successor": cls.of(successor, as_successor=True) if successor else None,
                "included_package": PackagePromise.of(package) if package else None,
                **{name: getattr(tariff, name) for name in PROMISED},
            }
        )


PROMISED = tuple(field.name for field in TariffTerms._meta.fields)
