import io
import random
from decimal import Decimal
from email.utils import parseaddr

import pytest
from django.core.exceptions import ValidationError
from PIL import Image

from common.messages import RefusedError
from contracts.retailer import colours
from contracts.retailer.brands import Brands, current_brand, give_up_brand, set_brand
from contracts.retailer.logos import store_logo
from contracts.retailer.mail import sender_for
from contracts.retailer.models import Brand, Logo
from contracts.tariffs.models import Supplier
from tests.pictures import picture

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("colour", "ratio"), [("#000000", "21"), ("#767676", "4.54"), ("#777777", "4.47"), ("#0000ff", "8.59")]
)
def test_contrast_on_white_is_wcags(colour, ratio):
    assert colours.contrast(colour, "#ffffff") == Decimal(ratio)


def test_a_colour_is_legible_in_every_pairing_or_gets_a_shade_that_is():
    chance = random.Random(1)
    for colour in ("#000000", "#ffffff", *(f"#{chance.randbytes(3).hex()}" for _ in range(100))):
        main = next((fault.values["suggestion"] for fault in colours.faults_of_main(colour)), colour)
        accent = next((fault.values["suggestion"] for fault in colours.faults_of_accent(colour)), colour)
        palette = colours.Palette(main, accent)
        for ground in ("#ffffff", "#f3f6f5", "#fbf2e4", "#fbecea", palette.pale):
            for text in (main, palette.deep, "#55656d"):
                assert colours.contrast(text, ground) >= Decimal("4.5"), colour
        assert colours.contrast(accent, "#f3f6f5") >= 3


def test_a_supplier_has_the_retailers_look_unless_it_has_its_own(settings):
    settings.SITE_NAME, evn = "Vorgabe", Supplier.objects.get(code="evn")
    assert current_brand().name == Brands().of("evn").name == "Vorgabe"
    first = set_brand(Brand(name="Funke"))
    assert set_brand(Brand(name="Funke")) == first
    set_brand(Brand(name="Blitz", supplier=evn))
    assert [current_brand().name, Brands().of("avia").name, Brands().of("evn").name] == [
        *("Funke", "Funke", "Blitz")
    ]
    give_up_brand(evn)
    assert Brands().of("evn") == first


def test_a_faulty_colour_is_refused():
    with pytest.raises(RefusedError, match="#767676 is too light"):  # enough on white, but not on grey
        set_brand(Brand(name="Funke", colour="#767676"))
    with pytest.raises(ValidationError):
        set_brand(Brand(name="Funke", accent="red;}*{"))
    assert not Brand.objects.exists()


def test_a_mail_is_from_the_brand_and_names_the_supplier(settings):
    settings.DEFAULT_FROM_EMAIL, evn = "post@example.org", Supplier.objects.get(code="evn")
    assert sender_for(evn).name == evn.name
    set_brand(Brand(name='Funke, "Licht"\nBcc: x', phone="01 234", email="hallo@example.org"))
    assert parseaddr(sender_for().from_email) == ('Funke, "Licht" Bcc: x', "post@example.org")
    assert sender_for().signature.splitlines()[1:] == ["01 234", "hallo@example.org"]
    assert sender_for(evn).signature.splitlines()[:3] == ['Funke, "Licht" Bcc: x', evn.name, evn.address]


@pytest.mark.parametrize(
    ("kind", "mode"), [("PNG", "RGBA"), ("PNG", "P"), ("JPEG", "CMYK"), ("JPEG", "L"), ("WEBP", "RGB")]
)
def test_a_logo_keeps_only_its_pixels_and_is_scaled_down(kind, mode):
    upload = picture(kind, size=(1560, 120), mode=mode) + b"<script>"
    logo = store_logo(upload)
    stored = Image.open(io.BytesIO(logo.png))
    assert (stored.format, stored.size) == ("PNG", (780, 60))
    assert b"<script>" not in logo.png
    assert store_logo(upload) == logo


@pytest.mark.parametrize(
    ("upload", "cause"),
    [
        (lambda: b'<svg xmlns="http://www.w3.org/2000/svg"/>', "no PNG"),
        (lambda: picture("GIF"), "no PNG"),
        (lambda: picture()[:60], "damaged"),
        (lambda: picture() + bytes(5 * 2**20), "5 MB"),
        (lambda: picture(size=(5001, 5000), mode="1", colour=0), "25 million"),
        (lambda: picture(size=(15, 40)), "16 pixels"),
        (lambda: picture(colour="white"), "on white"),
    ],
)
def test_a_faulty_logo_is_refused(upload, cause, monkeypatch):
    monkeypatch.setattr("PIL.ImageFile.LOAD_TRUNCATED_IMAGES", True)  # as once a PDF was rendered
    with pytest.raises(RefusedError, match=cause):
        store_logo(upload())
    assert not Logo.objects.exists()
