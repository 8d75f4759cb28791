"""The forms of the sharing groups."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.formats import number
from common.money import gross_price, net_price
from contracts.sharing import models as sharing
from web.portal.fields import MeasureField, line_field


class GroupForm(forms.Form):
    is_either_or = True

    name = line_field(_("Name of the group"), sharing.NAME_LENGTH, "off")
    price_ct = MeasureField(
        unit="(ct|cents?)(/kWh)?",
        label=_("Price in ct/kWh"),
        max_digits=10,
        decimal_places=4,
    )
    quoted = forms.ChoiceField(
        label=_("This price is"),
        widget=forms.RadioSelect,
        choices=[
            ("gross", _("with VAT, as consumers pay it")),
            ("net", _("without VAT, as producers get it")),
        ],
        initial="gross",
        required=False,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        lowest, highest = sharing.LOWEST_PRICE, sharing.HIGHEST_PRICE
        self.fields["price_ct"].help_text = gettext(
            "From %(lowest)s to %(highest)s ct with VAT, or %(lowest_net)s to %(highest_net)s ct without."
        ) % {
            "lowest": number(gross_price(lowest), 2),
            "highest": number(gross_price(highest), 2),
            "lowest_net": number(lowest, 2),
            "highest_net": number(highest, 2),
        }

    def clean(self) -> None:
        """Leaves the net price."""
        data = self.cleaned_data
        is_gross = data.pop("quoted", "") == "gross"
        if "price_ct" in data:
            data["price_ct"] = net_price(data["price_ct"]) if is_gross else data["price_ct"]
            if not sharing.LOWEST_PRICE <= data["price_ct"] <= sharing.HIGHEST_PRICE:
                self.add_error("price_ct", gettext("This price is outside the range."))


class CodeForm(forms.Form):
    code = line_field(_("Invitation code"), 40, "off")


class InviteForm(forms.Form):
    email = forms.EmailField(
        label=_("E-mail address"),
        help_text=_("Without one you get a code to pass on yourself."),
        max_length=254,
        required=False,
    )


class LimitForm(forms.Form):
    limit_kwh = MeasureField(
        unit="kWh",
        label=_("Most kWh in a quarter hour"),
        help_text=_("Leave it empty for no limit."),
        required=False,
        small=True,
        min_value=0,
        max_value=sharing.HIGHEST_LIMIT,
        decimal_places=3,
    )


class RanksForm(forms.Form):
    """One field for each group, named by its id. Cleans to the ids in their new order."""

    def __init__(self, *args: Any, groups: Sequence[sharing.Group], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(rank, str(rank)) for rank in range(1, len(groups) + 1)]
        for rank, group in enumerate(groups, start=1):
            field = forms.TypedChoiceField(label=group.name, choices=choices, coerce=int, initial=rank)
            self.fields[str(group.pk)] = field

    def clean(self) -> dict[str, list[int]]:
        ranks = self.cleaned_data
        if len(set(ranks.values())) < len(ranks):
            raise forms.ValidationError(gettext("Please give each group a rank of its own."))
        return {"order": [int(name) for name in sorted(ranks, key=ranks.__getitem__)]}
