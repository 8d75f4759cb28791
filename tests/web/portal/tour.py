"""Opens every public, login and portal page with the test client, and keeps what it got."""

import re
from contextlib import contextmanager

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core import mail
from django.db import transaction
from django.template.loader import render_to_string
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from contracts.retailer.legal_texts import publish
from contracts.retailer.models import LegalText
from tests.factories import make_contract
from tests.web.portal.households import PASSWORD, TODAY, arguments_for, login_of
from tests.web.storefront import visitors
from web.portal import logins
from web.storefront.models import Application, Withdrawal

ONLY_REDIRECT_OR_ANSWER_MACHINES = {"account_signup", "set_language", "healthz", "storefront:sign_up"}
A_FILE = re.compile(r"\.(pdf|csv|zip|css|svg|png|ico|txt|xml|json)\$?$|download/$")
LEGAL_TEXT = "# Erster Teil\n\nEin **Satz** mit [Link](https://example.org).\n\n## Mehr\n\n- eins\n- zwei"


def page_routes(patterns=None, namespace="", outer=()):
    """The name of each, with the names of its arguments."""
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        arguments = (*outer, *pattern.pattern.regex.groupindex)
        if isinstance(pattern, URLResolver):
            if pattern.namespace != "admin":
                inner = f"{pattern.namespace}:" if pattern.namespace else namespace
                yield from page_routes(pattern.url_patterns, inner, arguments)
            continue
        name, is_file = f"{namespace}{pattern.name}", A_FILE.search(str(pattern.pattern))
        if pattern.name and not is_file and name not in ONLY_REDIRECT_OR_ANSWER_MACHINES:
            yield name, arguments


class Tour:
    """`pages` is the HTML by a label, and `seen` are the routes that have shown a page."""

    def __init__(self, home):
        self.home, self.pages, self.seen = home, {}, set()
        self.nobody, self.customer = Client(), Client()
        self.customer.force_login(home.user)

    def go(self):
        for part in (
            self.log_in,
            self.sign_up,
            self.withdraw,
            self.read,
            self.use_the_portal,
            self.go_astray,
        ):
            with undone():
                part()
        for name, arguments in page_routes():
            if name not in self.seen:
                self.open_by_route(name, arguments)
        return self

    def keep(self, response, note=""):
        if response.status_code == 200:
            self.seen.add(response.resolver_match.view_name)
        self.pages[f"{response.request['PATH_INFO']} {note}".strip()] = response.text
        return response

    def open(self, client, url):
        """A form that needs an entry is sent empty too."""
        page = self.keep(client.get(url, follow=True))
        form = page.context.get("form")
        if form and any(field.required for field in form.fields.values()):
            with undone():
                sent = client.post(page.request["PATH_INFO"], {"anything": ""})
                if sent.status_code == 200:
                    self.keep(sent, "with errors")
        return page

    def open_by_route(self, name, arguments):
        if name.startswith("portal:"):
            self.open(self.customer, reverse(name, kwargs=arguments_for(self.home, arguments)))
        else:
            values = {"code": "hoffelner-natur-floater"}
            client = self.nobody if ":" in name else self.customer
            self.open(client, reverse(name, kwargs={each: values[each] for each in arguments}))

    def log_in(self):
        client, contract = Client(), make_contract()
        link = logins.invitation_paragraphs(contract.customer, on=TODAY)[-1]
        self.open(client, link)
        self.keep(client.get(reverse("portal:invitation", args=[0, "void"])))
        user = login_of(contract)
        self.open(client, reverse("account_reset_password"))
        self.keep(client.post(reverse("account_reset_password"), {"email": user.email}, follow=True))
        self.open(client, mailed_link())
        self.open(client, reverse("account_reset_password_from_key", args=["0", "void"]))
        for name in ("account_reset_password_from_key_done", "account_inactive", "account_login"):
            self.open(client, reverse(name))

        credentials = {"login": user.email, "password": PASSWORD}
        client = Client()
        client.force_login(user)
        client.post(reverse("account_reauthenticate"), credentials)
        logins.ask_to_confirm_address(user, "neu@example.org")
        for url in (mailed_link(), reverse("mfa_index"), reverse("mfa_activate_totp")):
            self.open(client, url)
        TOTP.activate(user, generate_totp_secret())
        RecoveryCodes.activate(user)
        self.keep(client.get(reverse("mfa_index")), "with a second factor")
        for name in ("deactivate_totp", "view_recovery_codes", "generate_recovery_codes", "reauthenticate"):
            self.open(client, reverse(f"mfa_{name}"))
        again = Client()
        self.open(again, again.post(reverse("account_login"), credentials).url)

    def sign_up(self):
        visitors.known_prices()
        client = Client()
        self.keep(client.get("/calculator/"))
        self.keep(client.get("/calculator/", {"postcode": "4020", "kwh": "3500"}), "with a result")
        self.keep(client.get("/calculator/", {"postcode": "x"}), "with errors")
        for code in ("avia-pv", "avia-strom", "energieag-fairteiler"):
            self.keep(client.get(reverse("storefront:tariff", args=[code])))
        self.keep(client.get(reverse("storefront:tariff", args=["hoffelner-natur-floater"])))
        page = self.keep(client.get(reverse("storefront:sign_up"), follow=True))
        while (slug := visitors.slug_of(page)) != "summary":
            if visitors.slug_of(faulty := visitors.send(client, page, {})) == slug:
                self.keep(faulty, "with errors")
            page = self.keep(visitors.send(client, page, visitors.entries()[slug]))
            assert visitors.slug_of(page) != slug
        self.keep(visitors.order(client, page))
        link = reverse("storefront:application", args=[Application.objects.get().token])
        self.open(client, link)
        self.keep(client.post(link, follow=True), "confirmed")
        self.open(client, f"{link}withdraw/")

    def withdraw(self):
        url, entries = reverse("storefront:withdrawal"), {"name": "Muster", "email": "andere@example.org"}
        self.open(self.nobody, url)
        self.keep(self.nobody.post(url, {"about": self.home.future.number, **entries}, follow=True))
        self.open(self.nobody, reverse("storefront:withdrawal_link", args=[Withdrawal.objects.get().token]))

    def read(self):
        supplier = self.home.smart.supplier
        self.open(self.nobody, reverse("retailer:supplier_text", args=["summary", supplier.code]))
        earlier = publish("terms", text="Früher", supplier=supplier)
        publish("terms", text=LEGAL_TEXT, supplier=supplier)
        self.open(self.nobody, reverse("retailer:version", args=["terms", earlier.pk]))
        for kind in LegalText.Kind.values:
            publish(kind, text=LEGAL_TEXT)
            self.open(self.nobody, reverse("retailer:text", args=[kind]))

    def use_the_portal(self):
        """What looks different for one kind of contract, and the pages that review a change."""
        home = self.home

        def url(contract, name):
            return reverse(f"portal:{name}", args=[contract.pk])

        for contract, names in {
            home.floater: ("bonus", "contract", "reading"),
            home.smart: ("contract", "payment_plan"),
            home.sharer: ("groups", "ranks", "create_group", "join"),
            home.future: ("withdraw",),
            home.ended: ("notice",),
        }.items():
            for name in names:
                self.open(self.customer, url(contract, name))
        self.seen -= {"portal:notice"}
        for name, entries in {"instalment": {"amount": "5"}, "move": {"last_day": "2026-04-30"}}.items():
            review = self.keep(self.customer.post(url(home.floater, name), entries), "to review")
            assert review.context["review"]
            self.seen.remove(f"portal:{name}")
        self.keep(self.customer.post(url(home.smart, "options"), follow=True), "with a message")

    def go_astray(self):
        self.keep(self.nobody.get("/nowhere/"))
        for name in ("400", "403", "403_csrf", "429", "500", "web/storefront/sheet_wait"):
            self.pages[name] = render_to_string(f"{name}.html")


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def mailed_link():
    return re.search(r"https?://[^/\s]+(/portal/\S+)", mail.outbox[-1].body)[1]
