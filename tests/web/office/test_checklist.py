import json
from io import StringIO

from django.contrib import admin
from django.core.management import call_command
from django.urls import reverse

from contracts.tariffs.models import BonusPackage, GridArea, Rate, SalesPartner, Supplier, Tariff
from tests.bare import MODELLED, RETAILER, forget_the_examples
from tests.exchange.imports.files import load
from tests.factories import day
from tools.upkeep import installation
from web.office.checklist import still_missing

FLOATER = """
[tariffs.almfloat]
name = "Almfloat"
supplier = "almlicht"
versions = [{ valid_from = 2025-01-01, rule = "index_mean", series = "epex_at", factor = 1, fee = 2 }]
"""


def missing(on="2026-12-16"):
    return "\n".join(map(str, still_missing(on=day(on))))


def test_a_bare_installation_stays_bare_and_names_no_modelled_supplier(clerk, monkeypatch):
    monkeypatch.setattr(installation, "call_command", lambda *args, **options: None)  # it is migrated
    forget_the_examples()
    for flags in (["--bare"], [], ["--sample"]):
        call_command("init", *flags, stdout=StringIO())
    assert not any(model.objects.exists() for model in (Supplier, SalesPartner, BonusPackage, Tariff))
    client = clerk("Administrator")
    start = client.get("/admin/")
    steps = start.context["checklist"]["steps"]
    assert [step["state"] for step in steps].index("next") == 0
    assert "done" not in [step["state"] for step in steps]
    pages = {url for step in steps for _text, url in step["links"]} | {"/admin/", "/"}
    pages |= {
        reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_add")
        for model, model_admin in admin.site._registry.items()
        if model._meta.app_label in ("tariffs", "bonuses", "sheets")
        and model_admin.has_add_permission(start.wsgi_request)
    }
    assert [page for page in pages if MODELLED.search(client.read(page))] == []


def test_the_list_names_what_the_retailers_own_business_lacks(db, settings):
    Supplier.objects.update(iban="")
    assert "No supplier of your own" in missing()
    load(
        RETAILER.replace('supplier = "almlicht"\n[[', 'supplier = "almlicht"\nareas = ["linz"]\n[[').encode()
    )
    assert not MODELLED.search(missing())
    assert "No phone number for power cuts: Linz." in missing()
    assert [word for word in ("supplier", "tariff", "levies") if word in missing()] == []
    assert "for electricity are missing today: Linz." in missing("2027-01-01")
    assert "for electricity of Almlicht Energie GmbH is of 2025" in missing("2028-01-01")

    GridArea.objects.update(fault_phone="0800 000 001")
    Rate.objects.filter(area__code="graz", component="loss").delete()
    load(FLOATER.encode())
    Tariff.objects.filter(code="almfloat").update(binding_months=12)
    supplier = Supplier.objects.get(code="almlicht")
    supplier.labels.all().delete()
    Supplier.objects.update(creditor_id="")
    call_command("audit", "--json", stdout=(printed := StringIO()))
    warnings = json.loads(printed.getvalue())["warnings"]
    assert set(warnings) >= {
        "Almlicht Energie GmbH lacks its creditor ID for direct debits.",
        "The tariff Almfloat has a binding or notice that the law forbids.",
        "Almlicht Energie GmbH has no supplier mix for electricity.",
        "Grid fees or levies for electricity are missing today: Graz, Kleinwalsertal.",
        "A tariff follows EPEX, which has no values.",
        "The imprint is missing.",
        "DEFAULT_FROM_EMAIL is not set.",
    }
    assert len(set(warnings)) == len(warnings)
    assert not any("power cuts" in warning for warning in warnings)


def test_several_tariffs_are_taken_off_the_website_and_exported(clerk):
    client, chosen = clerk("Billing"), Tariff.objects.filter(supplier__code="evn")
    selection = {"_selected_action": list(chosen.values_list("pk", flat=True))}
    client.post("/admin/tariffs/tariff/", {"action": "hide", **selection})
    assert set(Tariff.objects.exclude(pk__in=Tariff.objects.public())) == set(chosen)
    file = client.post("/admin/tariffs/tariff/export/", {"content": "own"})
    assert file.text.count("is_public = false") == 2
    Supplier.objects.filter(code="evn").update(vat_number="")
    page = client.post("/admin/tariffs/tariff/", {"action": "publish", **selection}, follow=True)
    assert "cannot invoice yet" in page.text
    assert all(tariff.is_public for tariff in chosen.all())
    assert not Tariff.objects.public().filter(supplier__code="evn").exists()
