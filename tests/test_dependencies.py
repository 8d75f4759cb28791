"""What is imported is declared, what is declared is used, and all of it is pinned."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.installation import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
FOLDERS = {file.parent.name for file in ROOT.glob("*/__init__.py")}
NAMED_IN_SETTINGS_OR_RUN = {"gunicorn", "whitenoise"}


def names(requirements):
    return {re.match(r"[\w.-]+", each)[0].lower().replace("_", "-") for each in requirements}


def imported(*folders):
    """The distribution of each third-party module that is imported in these folders."""
    modules = set()
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for statement in re.findall(r"^ *(?:import [\w.]+|from \w[\w.]* import)", path.read_text(), re.M):
            modules.add(statement.split()[1].partition(".")[0])
    foreign = modules - FOLDERS - sys.stdlib_module_names - {"zaehlwerk"}
    known = packages_distributions()
    return {module: names(known.get(module, [module])) for module in foreign}


def undeclared(modules, requirements):
    return sorted(module for module, sources in modules.items() if not sources & names(requirements))


def test_the_product_declares_what_it_imports_and_nothing_else():
    modules = imported(*FOLDERS - {"tests"})
    assert "django" in modules
    assert undeclared(modules, PROJECT["dependencies"]) == []
    assert names(PROJECT["dependencies"]).difference(*modules.values()) == NAMED_IN_SETTINGS_OR_RUN


def test_the_tests_declare_what_they_import():
    declared = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
    assert undeclared(imported("tests"), declared) == []


def test_every_dependency_is_pinned():
    extras = [each for group in PROJECT["optional-dependencies"].values() for each in group]
    pinned = names((ROOT / "constraints.txt").read_text(encoding="utf-8").split())
    assert names(PROJECT["dependencies"] + extras) - pinned == set()
