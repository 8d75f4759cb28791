"""axe-core on every page outside the back office. Chromium gets them from the test client, not a server."""

import shutil
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.base import AXE_SCRIPT
from django.contrib.staticfiles import finders
from playwright.sync_api import sync_playwright

from tests.browser import NO_GRAPHICS_CARD, SCREENS, fits_the_screen
from tests.web.portal.households import household
from tests.web.portal.tour import Tour, page_routes

pytestmark = pytest.mark.chromium

# Also the best practices and the rules that are off by default, but for WCAG's level AAA.
FINDINGS = """async () => {
    const wanted = axe.getRules().filter(rule => !rule.tags.some(tag => tag.endsWith("aaa")));
    const runOnly = {type: "rule", values: wanted.map(rule => rule.ruleId)};
    const {violations} = await axe.run({runOnly, resultTypes: ["violations"], preload: false});
    return violations.flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html.slice(0, 160)}`));
}"""


def serve_static_files(route):
    path = urlsplit(route.request.url).path
    if path.startswith("/static/"):
        route.fulfill(path=finders.find(path.removeprefix("/static/")))
    else:
        route.fulfill(body="", content_type="text/html")


def test_axe_finds_nothing_on_any_page(visit):
    tour = Tour(household()).go()
    assert {name for name, _ in page_routes()} - tour.seen == set()

    found = {}
    with sync_playwright() as playwright:  # only now, since Django refuses queries while its event loop runs
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=NO_GRAPHICS_CARD)
        page = browser.new_page(viewport=SCREENS["phone"])
        page.route("**/*", serve_static_files)
        page.goto("http://testserver/")
        page.evaluate(AXE_SCRIPT)  # once: the window outlives each `set_content`
        page.set_content("<img>")
        assert "image-alt: <img>" in page.evaluate(FINDINGS)
        for label, content in tour.pages.items():
            page.set_content(content)
            if findings := page.evaluate(FINDINGS) + ([] if fits_the_screen(page) else ["too wide"]):
                found[label] = findings
    assert not found, "\n".join(f"{label}\n    {each}" for label, its in found.items() for each in its)
