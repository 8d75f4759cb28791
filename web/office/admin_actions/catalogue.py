from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import CHANGES_NOTHING
from exchange.imports.tariff_file.export import export_catalogue, export_examples


class _ExportForm(forms.Form):
    content = forms.ChoiceField(
        label=_("What shall the file hold?"),
        choices=[
            ("own", _("This installation’s catalogue")),
            ("examples", _("The examples that ship with it")),
        ],
        initial="own",
        widget=forms.RadioSelect,
    )


class ExportTariffs(Step[None]):
    slug = "export"
    title = _("Export as a tariff file")
    permission = "tariffs.change_tariff"
    intro = _(
        "Companies, tariffs, prices, bonuses, labels and product sheets in one text file. "
        "You can edit it and import it, here or in another installation."
    )
    button = _("Download")
    form_class = _ExportForm
    way_back = CHANGES_NOTHING

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        if data["content"] == "examples":
            name, text = "examples.toml", export_examples()
        else:
            name, text = f"tariffs-{self.today}.toml", export_catalogue()
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return HttpResponse(text, content_type="application/toml; charset=utf-8", headers=headers)
