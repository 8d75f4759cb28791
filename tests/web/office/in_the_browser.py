"""A clerk's moves in Chromium."""

from playwright.sync_api import expect

PASSWORD = "only-for-this-test"


class Office:
    def __init__(self, page):
        self.page = page

    def open(self, section, entry):
        self.page.wait_for_load_state()
        menu = self.page.locator("#menu details", has=self.page.get_by_text(section, exact=True))
        if menu.get_attribute("open") is None:
            menu.locator("summary").click()
        menu.get_by_role("link", name=entry, exact=True).click()

    def follow(self, *names):
        for name in names:
            self.page.wait_for_load_state()
            self.page.locator("#content").get_by_role("link", name=name).first.click()

    def press(self, name):
        self.page.wait_for_load_state()
        self.page.locator("#content").get_by_role("button", name=name).click()

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)

    def upload(self, name, content):
        self.open("Meters and imports", "Imports")
        self.follow("Import a file")
        self.page.set_input_files(
            "input[type=file]", {"name": name, "mimeType": "text/plain", "buffer": content}
        )
        self.press("Show preview")
        self.sees("awaiting confirmation")
        self.press("Import")
        expect(self.page.locator(".badge-good")).to_have_text("imported")

    def enter_reading(self, value):
        self.page.get_by_label("Register", exact=True).fill(value)
        self.page.get_by_label("Occasion").select_option("end")
        self.press("Show preview")
        self.sees("What this does to the bill")
        self.press("Confirm")

    def sign_in(self, site, email):
        self.url = site.url
        self.page.context.clear_cookies()
        self.page.goto(f"{site.url}/admin/")
        self.page.fill("[name=login]", email)
        self.page.fill("[name=password]", PASSWORD)
        # Each wait lasts until the page has loaded: a click on one that is still loading can get lost.
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")
        expect(self.page.locator("h1")).to_have_text("Was zu tun ist")
        with self.page.expect_navigation():
            self.page.get_by_role("button", name="English").click()
        expect(self.page.locator("h1")).to_have_text("What needs doing")

    def find(self, text):
        with self.page.expect_navigation():
            self.page.get_by_role("searchbox").first.fill(text)
            self.page.keyboard.press("Enter")

    def fill(self, **entries):
        for name, value in entries.items():
            self.page.locator(f"#content [name={name}]").fill(value)

    def begin(self, step):
        """Opens a step of this page, from its menu if it is in one."""
        self.page.wait_for_load_state()
        tools = self.page.locator(".object-tools")
        if (menu := tools.locator(".step-menu", has=self.page.get_by_text(step, exact=True))).count():
            menu.locator("summary").click()
        with self.page.expect_navigation():
            tools.get_by_role("link", name=step, exact=True).click()

    def go_through(self):
        """Confirms a step, ticking away what it asks. Returns all that it has shown."""
        shown = []
        while (form := self.page.locator(".step form")).count():
            shown.append(form.inner_text())
            assert len(shown) < 4, shown[-1]
            for tick in form.locator("[name=is_meant]").all():
                tick.check()
            with self.page.expect_navigation():
                form.locator(".submit-row .default").click()
        return " ".join(" ".join(shown).split())

    def step(self, title, **entries):
        self.begin(title)
        self.fill(**entries)
        return self.go_through()

    def take_back(self, step, **entries):
        self.begin("History")
        with self.page.expect_navigation():
            self.page.locator("tr", has_text=step).get_by_role("link", name="Take back").first.click()
        self.fill(**entries)
        return self.go_through()

    def save_in_spite_of(self, question):
        """A plain form, sent by Enter."""
        for _ in range(2):
            for tick in self.page.locator("[name=is_meant]:visible").all():
                self.sees(question)
                tick.check()
            with self.page.expect_navigation():
                self.page.locator("#content form [name=value]").press("Enter")
        self.sees("successfully")
