"""A whole installation in a database of its own, driven through its commands.

For what needs real commits: workers, races, crashes, a browser. Django's transactional tests cannot
serve, because the database refuses to empty invoices and ledger.
"""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import redis
from celery import Celery
from kombu import Connection

ROOT = Path(__file__).resolve().parent.parent


class Installation:
    def __init__(self, data_dir, database_url=""):
        self.data_dir = data_dir
        self.env = os.environ | {
            "DJANGO_SETTINGS_MODULE": "tests.installed_settings",
            "DATA_DIR": str(data_dir),
            "DATABASE_URL": database_url,
            "REDIS_URL": "",
            "SECRET_KEY": "",
            "DOCUMENT_STORAGE": "",
            "DOCUMENT_STORAGE_OPTIONS": "",
        }

    def run(self, *args, check=True):
        done = subprocess.run(self._command(args), env=self.env, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0 or not check, done.stderr
        return done

    def json(self, *args):
        return json.loads(self.run(*args, "--json").stdout)

    def python(self, code):
        """Runs `code` with everything from `tests.factories` at hand, and returns what it prints."""
        script = f"exec({'from tests.factories import *' + chr(10) + code!r}, {{}})"
        return self.run("shell", "--no-imports", "-v", "0", "-c", script).stdout

    @contextmanager
    def started(self, *args, module=None, **options):
        """A command (or a Python module) in the background, ended when the block is left."""
        command = [sys.executable, "-m", module, *args] if module else self._command(args)
        with subprocess.Popen(command, env=self.env, cwd=ROOT, text=True, **options) as process:
            try:
                yield process
            finally:
                process.terminate()
                try:
                    process.wait(20)
                except subprocess.TimeoutExpired:
                    process.kill()

    def worker(self, processes=1, **options):
        """One Celery worker for all queues. With one process it does not fork."""
        pool = "-P solo" if processes == 1 else f"-c {processes}"
        arguments = f"-A config worker {pool} -Q celery,documents --without-mingle --without-gossip"
        return self.started(*arguments.split(), module="celery", **options)

    def sql(self, query):
        """The first value that a statement returns, if any. For PostgreSQL."""
        with psycopg.connect(self.env["DATABASE_URL"], autocommit=True) as connection:
            cursor = connection.execute(query)
            return cursor.fetchone()[0] if cursor.description else None

    def wait_for(self, query, seconds=120):
        deadline = time.monotonic() + seconds
        while not self.sql(query):
            assert time.monotonic() < deadline, f"never came true: {query}"
            time.sleep(0.02)

    @contextmanager
    def copy(self, data_dir):
        """The same data in a new installation."""
        shutil.copytree(self.data_dir, data_dir, dirs_exist_ok=True)
        with scratch_database(template=self.env["DATABASE_URL"]) as url:
            yield Installation(data_dir, url)

    @staticmethod
    def _command(args):
        return [sys.executable, "manage.py", *map(str, args)]


@contextmanager
def scratch_database(template=None):
    """The URL of a new PostgreSQL database, or nothing where the tests (or the template) run on SQLite."""
    server = os.environ.get("TEST_DATABASE_URL")
    if not server or template == "":
        yield ""
        return
    name = f"test_scratch_{uuid.uuid4().hex[:12]}"
    source = urlsplit(template).path[1:] if template else "template0"
    prefix, _, old_name = server.rpartition("/")
    with psycopg.connect(server, dbname="postgres", autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE {source}")
        try:
            yield f"{prefix}/{name}{''.join(old_name.partition('?')[1:])}"
        finally:
            admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Broker:
    """Keys of its own in the test Redis."""

    def __init__(self):
        self.env = {"REDIS_URL": os.environ["TEST_REDIS_URL"], "REDIS_PREFIX": f"test-{uuid.uuid4().hex}:"}

    def send(self, task, *args, queue="celery"):
        """Queues a task as the scheduler does."""
        options = {"global_keyprefix": self.env["REDIS_PREFIX"]}
        with (
            Celery(set_as_current=False, fixups=[]) as app,
            Connection(self.env["REDIS_URL"], transport_options=options) as connection,
        ):
            app.send_task(f"zaehlwerk.{task}", args, queue=queue, connection=connection, ignore_result=True)

    def empty(self):
        with redis.Redis.from_url(self.env["REDIS_URL"]) as server:
            for key in server.scan_iter(f"{self.env['REDIS_PREFIX']}*"):
                server.delete(key)
