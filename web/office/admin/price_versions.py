from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponseRedirect
from django.utils import timezone
from django.utils.html import escape
from django.utils.http import urlencode
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import number_column
from common.framework.changes import shown_value
from common.framework.formats import number, short_date, translated
from common.framework.questioning import QuestioningAdmin, QuestioningForm
from contracts.agreements import price_locks
from contracts.tariffs.models import PriceVersion
from contracts.tariffs.models.prices import fields_of
from contracts.tariffs.slips import is_far_apart
from exchange.price_notices.price_changes import untold_versions
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions import announcing
from web.office.admin_actions.new_customers import KeepForNewCustomers
from web.office.admin_actions.restoring import RestoreVersion
from web.office.samples import Sample

_OF_SOME_RULE = {name for rule in PriceVersion.Rule.values for name in fields_of(rule)}
_FIELDS = {field.name: field for field in PriceVersion._meta.concrete_fields}
_UNITS = {"e_communication_reduction": _("EUR/month"), "direct_debit_reduction": _("EUR/month")}


class _VersionForm(QuestioningForm):
    shown_rule = forms.CharField(required=False, widget=forms.HiddenInput)
    mends_a_slip = forms.BooleanField(
        label=_("The stored figures were a typing mistake"),
        required=False,
        help_text=_(
            "Only if the customers agreed to the figures that you enter now. Their invoices are then "
            "corrected without a notice. The history records who stated this."
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.before = self._before()
        for name in _OF_SOME_RULE & self.fields.keys():
            notes = [gettext("In %s.") % _UNITS[name]] if name in _UNITS else []
            if self.before and name in fields_of(self.before.rule):
                day, field = short_date(self.before.valid_from), _FIELDS[name]
                previous = {
                    "day": day,
                    "value": escape(shown_value(field, getattr(self.before, field.attname))),
                }
                notes.append(gettext("Before, from %(day)s: %(value)s.") % previous)
            self.fields[name].help_text = " ".join([str(self.fields[name].help_text), *notes]).strip()

    def _before(self) -> PriceVersion | None:
        """The version that this one follows, as far as the entries say."""
        versions = PriceVersion.objects.exclude(pk=self.instance.pk or 0)
        try:
            versions = versions.filter(tariff=self.fields["tariff"].clean(self["tariff"].value()))
            day = self.fields["valid_from"].to_python(self["valid_from"].value())
        except (KeyError, forms.ValidationError):
            return None
        return (versions.filter(valid_from__lt=day) if day else versions).last()

    @property
    def changed_data(self) -> list[str]:
        return [name for name in super().changed_data if name != "shown_rule"]

    def questions(self, row: PriceVersion, stored: PriceVersion | None) -> Iterator[str]:
        for name in fields_of(row.rule):
            new, field = getattr(row, name), _FIELDS[name]
            if not isinstance(new, Decimal) or (stored and getattr(stored, name) == new):
                continue
            old = getattr(self.before, name, None) or getattr(stored, name, None)
            if old and is_far_apart(new, old):
                figures = {"field": capfirst(field.verbose_name), "new": number(new), "old": number(old)}
                yield (
                    gettext("%(field)s: %(new)s is far from the %(old)s before it. Is that right?") % figures
                )

    def _post_clean(self) -> None:
        if self.instance.pk and self.cleaned_data.get("rule", self.instance.rule) != self.instance.rule:
            for name in _OF_SOME_RULE - self.fields.keys():  # the former rule's figures
                setattr(self.instance, name, _FIELDS[name].get_default())
        super()._post_clean()  # type: ignore[misc]
        self.instance.mends_a_slip = self.cleaned_data.get("mends_a_slip", False)
        if self.instance.mends_a_slip:
            vars(self.instance)["_change_reason"] = gettext("Typing mistake mended")
        if not self.errors:
            for reason in price_locks.reasons_against_change(self.instance):
                self.add_error(None, f"{translated(reason)}.")


@admin.register(PriceVersion)
class VersionAdmin(QuestioningAdmin[PriceVersion], PreviewingAdmin[PriceVersion]):
    list_display = ["tariff", "valid_from", "rule", "price", "mark_up", "base"]
    list_select_related = ["tariff"]
    list_filter = ["tariff"]
    ordering = ["tariff__name", "-valid_from"]
    steps = [announcing.Announce, KeepForNewCustomers, announcing.WithdrawAnnouncement, RestoreVersion]
    change_form_template = "admin/price_version_form.html"
    form = _VersionForm
    fieldsets = [
        (
            None,
            {"fields": ["tariff", "valid_from", "rule", "shown_rule", "quoted_gross", "agreed_indexation"]},
        ),
        (
            _("Energy price"),
            {
                "fields": [
                    "energy_price",
                    "series",
                    "factor",
                    "fee",
                    "lag",
                    "first_month_lag",
                    "quote_days",
                    "cap",
                    "linked_kwh",
                ]
            },
        ),
        (
            _("Base price"),
            {"fields": ["base_price", "e_communication_reduction", "direct_debit_reduction", "base_series"]},
        ),
    ]

    price = number_column("energy_price", _("energy price, ct/kWh"))
    mark_up = number_column("fee", _("fee, net ct/kWh"))
    base = number_column("base_price", _("base price before reductions, EUR/month"), 2)

    def get_fieldsets(self, request: HttpRequest, obj: PriceVersion | None = None) -> Any:
        is_guarded = obj and self.has_change_permission(request, obj) and price_locks.is_relied_on(obj)
        mending = [(_("Mending"), {"fields": ["mends_a_slip"]})] if is_guarded else []
        left_out = _OF_SOME_RULE - set(fields_of(self._rule(request, obj)))
        if obj and not self.has_change_permission(request, obj):
            left_out.add("shown_rule")
        sections = [
            (title, {"fields": [name for name in options["fields"] if name not in left_out]})
            for title, options in super().get_fieldsets(request, obj)
        ]
        return [*(section for section in sections if section[1]["fields"]), *mending]

    def _rule(self, request: HttpRequest, version: PriceVersion | None) -> str:
        """The one whose fields the form has."""
        usual = version.rule if version else self.get_changeform_initial_data(request)["rule"]
        asked = request.POST.get("rule") or request.GET.get("rule")
        return asked if asked in PriceVersion.Rule.values else str(usual)

    def get_form(
        self, request: HttpRequest, obj: PriceVersion | None = None, *args: Any, **kwargs: Any
    ) -> Any:
        form, rule = super().get_form(request, obj, *args, **kwargs), self._rule(request, obj)

        class WithTheRule(form):  # type: ignore[misc,valid-type]
            def get_initial_for_field(self, field: forms.Field, field_name: str) -> Any:
                is_chosen = field_name in ("rule", "shown_rule") and not self.is_bound
                return rule if is_chosen else super().get_initial_for_field(field, field_name)

        return WithTheRule

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        """Nothing is stored under a rule whose fields were not shown."""
        entries = request.POST
        if "_rule" in entries or entries.get("shown_rule", "") not in ("", entries.get("rule")):
            if "_rule" not in entries:
                messages.warning(request, gettext("Nothing is stored yet: this rule has other fields."))
            kept = {name: entries[name] for name in ("tariff", "valid_from", "rule") if entries.get(name)}
            return HttpResponseRedirect(f"{request.path}?{urlencode(kept)}")
        return super().changeform_view(request, *args, **kwargs)

    def has_change_permission(self, request: HttpRequest, obj: PriceVersion | None = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and price_locks.is_announced(obj))

    def has_delete_permission(self, request: HttpRequest, obj: PriceVersion | None = None) -> bool:
        is_kept = obj is not None and any(price_locks.reasons_against_deletion(obj))
        return super().has_delete_permission(request, obj) and not is_kept

    def page_context(self, request: HttpRequest, target: PriceVersion) -> dict[str, Any]:
        return {
            "overview": "web/office/price_version.html",
            "announcements": target.announcements.order_by("-pk"),
            "is_locked": price_locks.is_announced(target),
            "told": target.notices.count(),
            "objections": target.notices.exclude(objected=None).count(),
            "is_untold": target in untold_versions(on=timezone.localdate()),
        }

    def sample(self, row: PriceVersion) -> Sample:
        return Sample(row.tariff, Sample.usual_area(row.tariff), max(row.valid_from, timezone.localdate()))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A new version starts as a copy of the tariff's latest."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        tariff = str(initial.get("tariff", ""))
        latest = PriceVersion.objects.filter(tariff=int(tariff)).last() if tariff.isdecimal() else None
        copied = (
            forms.model_to_dict(latest, exclude=["id", "valid_from", "agreed_indexation"]) if latest else {}
        )
        return {"rule": PriceVersion.Rule.FIXED.value, **copied, **initial}


# Released names
Announce, AnnouncementForm = announcing.Announce, announcing.AnnouncementForm
