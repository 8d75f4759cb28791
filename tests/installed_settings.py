"""For the processes of an `Installation`: the product's own settings, on the tests' clock."""

from config.settings import *  # noqa: F403
from tests.clock import set_clock

set_clock()
