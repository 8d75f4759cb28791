"""The menu, in the order of a clerk's work and not of the apps."""

from typing import Any

from django.utils.translation import gettext_lazy as _

# An entry is one model, or an app's remaining models. What no entry names goes into the last section.
SECTIONS = [
    (
        _("Customers"),
        [
            "storefront",
            "contracts.customer",
            "contracts.contract",
            "contracts.note",
            "contracts.mandate",
            "contracts.pricenotice",
        ],
    ),
    (_("Meters and imports"), ["imports", "portal", "metering", "billing.operatorinvoice"]),
    (
        _("Billing"),
        [
            *("billing.billrun", "billing.hold", "billing.invoice", "office.contracttocorrect"),
            *("billing.invoiceflag", "billing.instalmentplan", "billing"),
        ],
    ),
    (_("Money"), ["billing.openitem", "payments", "billing.handover", "billing.ledgerentry", "accounting"]),
    (_("Mail and print"), ["documents", "correspondence", "notices"]),
    (_("Bonuses and sharing"), ["bonuses", "sharing"]),
    (
        _("Tariffs and prices"),
        [
            *(
                "tariffs.tariff",
                "tariffs.priceversion",
                "tariffs.rate",
                "tariffs.series",
                "tariffs.seriesvalue",
            ),
            *("sheets", "tariffs.bonuspackage", "tariffs.energylabel"),
        ],
    ),
    (_("Set-up"), ["retailer", "tariffs.supplier", "tariffs.salespartner", "tariffs", "users", "auth"]),
]

_PLACES = {
    entry: (n, rank) for n, (_name, entries) in enumerate(SECTIONS) for rank, entry in enumerate(entries)
}


def menu(app_list: list[dict[str, Any]], *, path: str) -> list[dict[str, Any]]:
    """`app_list` is the admin's, so it holds only what the user may see."""
    placed = []
    for app in app_list:
        for model in app["models"]:
            fallback = _PLACES.get(app["app_label"], (len(SECTIONS) - 1, len(_PLACES)))
            if url := model["admin_url"]:
                item = {"name": model["name"], "url": url, "current": path.startswith(url)}
                placed.append((_PLACES.get(model["model"]._meta.label_lower, fallback), item))
    placed.sort(key=lambda entry: entry[0])
    sections: list[dict[str, Any]] = [
        {"name": name, "links": [item for (section, _rank), item in placed if section == n]}
        for n, (name, _entries) in enumerate(SECTIONS)
    ]
    return [s | {"current": any(item["current"] for item in s["links"])} for s in sections if s["links"]]
