"""Tests never touch a configured installation: they take their servers from TEST_… variables alone."""

import atexit
import os
import shutil
import tempfile

os.environ.update(
    DATA_DIR=tempfile.mkdtemp(prefix="zaehlwerk-test-"),
    DATABASE_URL=os.environ.get("TEST_DATABASE_URL", ""),
    REDIS_URL="",
    EMAIL_URL="",
    HTTPS="off",
    STAFF_NEED_SECOND_FACTOR="off",
)
atexit.register(shutil.rmtree, os.environ["DATA_DIR"], ignore_errors=True)

from config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
SEND_MAILS_AFTER_REQUEST = False  # as with Redis, so that tests can look into the outbox
WHITENOISE_AUTOREFRESH = True
