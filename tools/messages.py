"""Brings the German catalogue up to date with code and templates, and compiles it. Needs GNU gettext."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command
from django.core.management.commands import makemessages

ROOT = Path(__file__).resolve().parent.parent
CATALOGUE = Path("config/locale/de/LC_MESSAGES/django.po")
_HEADER = (
    'msgid ""\nmsgstr ""\n"Language: de\\n"\n"Content-Type: text/plain; charset=UTF-8\\n"\n'
    '"Plural-Forms: nplurals=2; plural=(n != 1);\\n"\n\n'
)
_NOT_OURS = [".*", "*.egg-info", "build", "data", "dist", "docs", "migrations", "tests"]


class _MakeMessages(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=message"]
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]


def _update(root: Path) -> int:
    """Rewrites the catalogue of the checkout at `root`, and counts the texts that lack a translation."""
    catalogue = root / CATALOGUE
    settings.configure(USE_I18N=True, LOCALE_PATHS=[catalogue.parents[2]])
    django.setup()
    options = {"no_location": True, "no_obsolete": True, "no_wrap": True, "ignore_patterns": _NOT_OURS}
    with contextlib.chdir(root):
        call_command(_MakeMessages(), locale=["de"], verbosity=0, **options)
    # Sorted by text, so that moving code leaves the file as it is.
    ordered = subprocess.check_output(["msgcat", "--no-wrap", "--sort-output", catalogue], encoding="utf-8")
    entries = ordered.partition("\n\n")[2]
    catalogue.write_text(_HEADER + entries, encoding="utf-8")
    subprocess.run(["msgfmt", "--check-format", "-o", catalogue.with_suffix(".mo"), catalogue], check=True)
    return len(re.findall(r'^msgstr(?:\[0\])? ""\n(?!")', entries, flags=re.MULTILINE))


if __name__ == "__main__":
    if missing := _update(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT):
        sys.exit(f"{missing} texts in {CATALOGUE} are not translated")
