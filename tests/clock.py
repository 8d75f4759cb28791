"""Whatever today's date is, every run of the tests begins at the same moment, and time passes from there.

A test that needs another day uses the `time_machine` fixture.
"""

import os
import time
from contextlib import contextmanager
from datetime import UTC, datetime

import time_machine

START = datetime(2026, 12, 16, 9, tzinfo=UTC)

# Child processes inherit the offset, so that all clocks of a run agree.
_OFFSET = float(os.environ.setdefault("TEST_CLOCK_OFFSET", str(START.timestamp() - time.time())))
_travels = []


def set_clock():
    if not _travels:
        _travels.append(time_machine.travel(time.time() + _OFFSET))
        _travels[0].start()
        time.time()  # it stands still until it is first read


@contextmanager
def real_time():
    _travels.pop().stop()
    try:
        yield
    finally:
        set_clock()
