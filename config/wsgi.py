import os
from typing import Any

import django
from django.core.handlers.wsgi import WSGIHandler

from common.stack import on_roomy_stack


class _Handler(WSGIHandler):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return on_roomy_stack(super().__call__, *args, **kwargs)


os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
django.setup(set_prefix=False)

application = _Handler()
