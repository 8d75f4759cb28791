"""What the docs point to exists, and their lists are complete."""

import pkgutil
import re

from django.core.management import get_commands

from config.celery import SCHEDULE
from tests.installation import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
FOLDERS = "|".join(file.parent.name for file in ROOT.glob("*/__init__.py"))


def prose(page):
    return re.sub(r"```.*?```", "", (ROOT / page).read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """Each relative link as its file and its anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def quoted(pattern):
    names = {name for page in PAGES for name in re.findall(f"`({pattern})`", prose(page))}
    assert len(names) > 10
    return sorted(names)


def test_links_and_anchors_resolve():
    found = [(page, *link) for page in PAGES for link in links(page)]
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page, file, anchor in found
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert len(found) > 100
    assert broken == []


def test_the_index_leads_to_every_page():
    index = ROOT / "docs/README.md"
    assert set(ROOT.glob("docs/**/*.md")) - {file for file, _ in links(index)} == {index}


def test_paths_name_files_or_templates():
    paths = quoted(rf"(?:{FOLDERS}|templates|docs)/[\w./-]*")
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "templates" / p).exists())] == []


def test_dotted_names_can_be_imported():
    for name in quoted(rf"(?:{FOLDERS})\.[\w.]+"):
        if name not in SCHEDULE:
            pkgutil.resolve_name(name)


def test_the_settings_page_lists_every_setting():
    example = (ROOT / ".env.example").read_text(encoding="utf-8")
    offered = set(re.findall(r"^#([A-Z_]+)=", example, re.MULTILINE)) | {"WEB_CONCURRENCY"}
    assert set(re.findall(r"^\| `([A-Z_]+)` \|", prose("docs/operator/settings.md"), re.MULTILINE)) == offered


def test_the_schedule_page_lists_every_task_with_its_times():
    rows = re.findall(r"^\| (.*?) \| `(\w+\.tasks\.\w+)`", prose("docs/operator/schedule.md"), re.MULTILINE)
    assert sorted(task for _, task in rows) == sorted(SCHEDULE)
    for when, task in rows:
        if when[0].isdigit():
            times = {
                f"{hour:02}:{minute:02}" for hour in SCHEDULE[task].hour for minute in SCHEDULE[task].minute
            }
            assert set(re.findall(r"\d\d:\d\d", when)) == times, task


def test_the_commands_page_lists_every_command():
    ours = {name for name, app in get_commands().items() if re.match(rf"({FOLDERS})\b", app)}
    assert "bill" in ours
    assert ours - set(re.findall(r"`(\w+)[ `]", prose("docs/operator/commands.md"))) == set()
