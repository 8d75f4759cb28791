import pytest
from django import forms
from django.http import HttpResponse
from django.template.loader import render_to_string
from lxml import html

from common.framework.content_security import ContentSecurityPolicyMiddleware


class Sample(forms.Form):
    name = forms.CharField(help_text="As on the <door>")
    size = forms.ChoiceField(choices=[("s", "small")], widget=forms.RadioSelect)
    agreed = forms.BooleanField()


def test_errors_stand_beside_their_fields_and_are_linked():
    page = html.fromstring(render_to_string("web/portal/form.html", {"form": Sample({})}))
    for control in ("id_name", "id_size_group", "id_agreed"):
        described_by = page.get_element_by_id(control).get("aria-describedby").split()
        assert page.get_element_by_id(described_by[-1]).get("class") == "errors"
        assert page.xpath(f"//*[@role='alert']//a[@href='#{control}']")
    assert page.get_element_by_id("id_name_helptext").text == "As on the <door>"


@pytest.mark.django_db
def test_an_unknown_address_gets_our_page_under_a_strict_policy(client):
    response = client.get("/nowhere/")
    assert response.status_code == 404
    assert "Seite nicht gefunden" in response.text
    assert "default-src 'none'" in response["Content-Security-Policy"]
    assert "unsafe" not in response["Content-Security-Policy"]


def test_the_error_page_needs_neither_request_nor_database():
    assert "<h1>" in render_to_string("500.html")


def test_pdfs_are_spared_the_policy(rf):
    middleware = ContentSecurityPolicyMiddleware(lambda _: HttpResponse(content_type="application/pdf"))
    assert "Content-Security-Policy" not in middleware(rf.get("/"))
