import os
import sys

from django.core.management import execute_from_command_line


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    if command in ("demo", "runserver"):
        os.environ.setdefault("HTTPS", "off")  # these servers cannot speak TLS
    execute_from_command_line(sys.argv)
