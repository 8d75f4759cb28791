"""Start with `gunicorn -c python:config.gunicorn`. Options on the command line go before these."""

import os
from typing import Any

from tools.upkeep.logs import DiscreetFormatter

wsgi_app = "config.wsgi:application"
workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
threads = 4
max_requests, max_requests_jitter = 2000, 200  # a page may render a PDF, and that leaves memory behind
accesslog = None  # addresses hold tokens and search text
control_socket_disable = True


def on_starting(server: Any) -> None:
    for handler in server.log.error_log.handlers:
        handler.setFormatter(DiscreetFormatter())
