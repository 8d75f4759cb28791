import json

import pytest


@pytest.mark.postgres
def test_the_benchmark_bills_and_collects_a_book_of_its_own(installation):
    done = installation.run("benchmark", "--contracts", "12", "--only", "raw_copy", "statement", "--json")
    figures = json.loads(done.stdout)

    assert list(figures) == ["machine", "set_up", "import", "bill", "raw_copy", "collect", "statement"]
    assert figures["bill"]["invoices"] == 12
    assert figures["statement"]["entries"] == figures["collect"]["debits"] >= 12
    assert figures["statement"]["items_left_open"] == 0
    assert installation.sql("SELECT count(*) FROM contracts_contract") == 0


def test_a_phase_never_runs_in_the_configured_database(installation):
    done = installation.run("benchmark", "--phase", "import", check=False)

    assert done.returncode == 1
    assert "only in a scratch database" in done.stderr
