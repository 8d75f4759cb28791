import gc

from config.celery import app as celery_app

__all__ = ["celery_app"]

# A batch makes objects by the hundred thousand. At Python 3.11's threshold of 700, looking for cycles
# among them takes a good part of the time.
gc.set_threshold(50_000)
