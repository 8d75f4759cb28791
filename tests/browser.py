"""Chromium against a served installation. Mark such tests `chromium`, and import the fixtures in a conftest.

    @pytest.fixture(scope="module")
    def site(serve):
        return serve("make_contract()")

    def test_start_page(site, page):  # runs at phone and at desktop width
        page.goto(site.url)

Playwright runs an event loop while a browser is open, so its module cannot also use the `db` fixture.
"""

import email
import email.policy
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.installation import Installation

__all__ = ["browser", "page", "serve"]

expect.set_options(timeout=20_000)  # a server that has just started is slow on a busy machine

# Emulating one takes more time than everything else that the browser does.
NO_GRAPHICS_CARD = ["--disable-gpu", "--disable-software-rasterizer"]
SCREENS = {"phone": {"width": 375, "height": 740}, "desktop": {"width": 1280, "height": 860}}


@dataclass
class Site:
    url: str
    installation: Installation

    def mails(self):
        """What the installation has sent, oldest first."""
        files = sorted((self.installation.data_dir / "mail").glob("*.log"))
        texts = [
            text for file in files for text in file.read_bytes().split(b"-" * 79 + b"\n") if text.strip()
        ]
        return [email.message_from_bytes(text, policy=email.policy.default) for text in texts]


@contextmanager
def served(installation):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}"
    installation.env |= {"SITE_URL": url, "EMAIL_URL": "", "HTTPS": "off"}
    with installation.started(
        "runserver", "--noreload", f"127.0.0.1:{port}", stdout=subprocess.DEVNULL
    ) as server:
        deadline = time.monotonic() + 60
        while not _listens(port):
            assert server.poll() is None, "the server ended"
            assert time.monotonic() < deadline, "the server did not start"
            time.sleep(0.05)
        yield Site(url, installation)


def _listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def serve(_initialised, tmp_path_factory):
    """Serves a new installation on loopback, after running `code` in it with `tests.factories` at hand."""
    with ExitStack() as stack:

        def serve(code=""):
            installation = stack.enter_context(_initialised.copy(tmp_path_factory.mktemp("site")))
            if code:
                installation.python(code)
            return stack.enter_context(served(installation))

        yield serve


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=NO_GRAPHICS_CARD)
        yield chromium
        chromium.close()


@pytest.fixture(params=SCREENS)
def page(request, browser):
    """A German page, named by `page.screen`. Whatever is left in `page.errors` fails the test."""
    context = browser.new_context(viewport=SCREENS[request.param], locale="de-AT")
    context.set_default_timeout(20_000)
    page = context.new_page()
    page.screen, page.errors = request.param, []
    page.on("console", lambda entry: page.errors.append(entry.text) if entry.type == "error" else None)
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    yield page
    context.close()
    assert page.errors == []


def fits_the_screen(page):
    page.wait_for_load_state()  # a heading can be there before the style sheets are
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
