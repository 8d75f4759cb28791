"""What a customer reads and agrees to before taking a floater, at sign-up and on a change of tariff."""

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.tariffs.models import Tariff

CONSENT = _("I understand this risk, and expressly agree to a price that changes every month.")


def notice(tariff: Tariff) -> list[str]:
    return [
        gettext(
            "The energy price of %(tariff)s follows the market and changes every month. It can fall, but "
            "it can also rise steeply within weeks. Your instalments may then not cover the cost, and the "
            "invoice can ask for much more. Past prices say nothing certain about those to come."
        )
        % {"tariff": tariff.name},
        gettext("We tell you each month’s price, and you can give notice at any time."),
    ]
