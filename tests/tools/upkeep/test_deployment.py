import re
import shutil
import socket
import subprocess
import sys
import zipfile
from importlib.metadata import version

import httpx
import pytest

from tests.conftest import need
from tests.installation import ROOT, Installation

READ = re.compile(r'(?:\benv(?:\.\w+)?|\b_euros)\(\s*"([A-Z_]+)"')
SETTINGS = set(READ.findall((ROOT / "config/settings.py").read_text(encoding="utf-8")))
EXAMPLE = dict(
    re.findall(r"^#([A-Z_]+)=(.*)", (ROOT / ".env.example").read_text(encoding="utf-8"), re.MULTILINE)
)


@pytest.fixture
def production(tmp_path):
    """With no setting but the folder."""
    installation = Installation(tmp_path)
    installation.env = {k: v for k, v in installation.env.items() if k not in SETTINGS - {"DATA_DIR"}}
    installation.env["DJANGO_SETTINGS_MODULE"] = "config.settings"
    return installation


def test_the_example_lists_every_setting():
    assert set(EXAMPLE) == SETTINGS | {"POSTGRES_PASSWORD"}


def test_the_defaults_pass_the_deployment_checks(production):
    assert "no issues (0 silenced)" in production.run("check", "--deploy", "--fail-level", "WARNING").stdout


def test_gunicorn_serves_static_files_and_its_health_and_insists_on_https(production):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = f"-c python:config.gunicorn --workers 1 --bind fd://{listener.fileno()}".split()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        production.env["BEHIND_PROXY"] = "on"
        with (
            production.started(*arguments, module="gunicorn", pass_fds=[listener.fileno()]),
            httpx.Client(base_url=address, timeout=100, trust_env=False) as client,
        ):
            assert client.get("/healthz").text == "ok\n"
            assert client.get("/admin/").headers["location"].startswith("https://")
            for name in ("portal/site.css", "admin/css/base.css"):
                style = client.get(f"/static/{name}", headers={"X-Forwarded-Proto": "https"})
                assert (style.status_code, style.headers["content-type"][:8]) == (200, "text/css")


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    need("a git checkout", (ROOT / ".git").exists())
    need("setuptools 77", int(version("setuptools").partition(".")[0]) >= 77)
    folders = {file.parent.name for file in ROOT.glob("*/__init__.py")} - {"tests"}
    ours = [*folders, "templates", "zaehlwerk.py"]
    listed = subprocess.check_output(["git", "ls-files", "-z", *ours], cwd=ROOT, text=True)
    tracked = {name for name in listed.split("\0") if (ROOT / name).is_file()}
    for name in (*tracked, "pyproject.toml", "README.md", "LICENSE"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, tmp_path / name)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    [wheel] = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == tracked
