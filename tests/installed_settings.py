"""For the processes of an `Installation`: the product's settings, on the tests' clock, with quick logins."""

from config.settings import *  # noqa: F403
from tests.clock import set_clock

set_clock()

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
