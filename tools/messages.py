"""Updates and compiles the German catalogue of each named package (default: all). Needs GNU gettext."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command
from django.core.management.commands import makemessages

PACKAGES = Path(__file__).resolve().parent.parent / "zaehlwerk"


class MakeMessages(makemessages.Command):
    xgettext_options = [*makemessages.Command.xgettext_options, "--keyword=message"]
    msgmerge_options = [*makemessages.Command.msgmerge_options, "--no-fuzzy-matching"]


def update(package: Path) -> int:
    """Returns how many texts still lack a translation."""
    (package / "locale").mkdir(exist_ok=True)
    with contextlib.chdir(package):
        call_command(
            MakeMessages(), locale=["de"], no_location=True, no_obsolete=True, no_wrap=True, verbosity=0
        )
    catalogue = package / "locale/de/LC_MESSAGES/django.po"
    if not catalogue.exists():
        (package / "locale").rmdir()
        return 0
    entries = catalogue.read_text(encoding="utf-8").partition("\n\n")[2]
    header = (
        'msgid ""\nmsgstr ""\n"Language: de\\n"\n"Content-Type: text/plain; charset=UTF-8\\n"\n'
        '"Plural-Forms: nplurals=2; plural=(n != 1);\\n"\n\n'
    )
    catalogue.write_text(header + entries, encoding="utf-8")
    subprocess.run(["msgfmt", "--check-format", "-o", catalogue.with_suffix(".mo"), catalogue], check=True)
    return len(re.findall(r'^msgstr(?:\[0\])? ""\n(?!")', entries, flags=re.MULTILINE))


def main(names: list[str]) -> int:
    settings.configure(USE_I18N=True)
    django.setup()
    packages = [PACKAGES / name for name in names] or [p.parent for p in PACKAGES.glob("*/__init__.py")]
    missing = {package.name: count for package in sorted(packages) if (count := update(package))}
    for name, count in missing.items():
        sys.stderr.write(f"{name}: {count} texts are not translated\n")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
