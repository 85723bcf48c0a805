import os
from unittest import mock

import pytest
from sqlalchemy import make_url

from mortality_models.credentials import redact
from mortality_models.tracking.connection import database_url
from mortality_models.tracking.location import Location
from tests.processes import free_port
from tests.sweeps import write_experiment

PASSWORDS = ["hunter2", "x@hunter2", "x/hunter2", "hunter2/x", "x hunter2", "hunter2#x", "x:hunter2", "[hunter2"]


@pytest.fixture(autouse=True)
def _own_environment(tmp_path):
    with mock.patch.dict(os.environ, XDG_STATE_HOME=str(tmp_path)):
        yield


@pytest.mark.parametrize("password", PASSWORDS)
@pytest.mark.parametrize("scheme", ["http", "postgresql", "ftp"])
def test_no_error_about_a_store_repeats_its_password(cli, scheme, password):
    refused = cli("leaderboard", "test", "--store", f"{scheme}://ada:{password}@127.0.0.1:{free_port()}/runs")
    assert refused.code in (1, 2)
    assert refused.err.startswith("Error: ")
    assert "hunter2" not in refused.err
    assert "127.0.0.1" in refused.err


@pytest.mark.parametrize(
    "url", ["postgresql://ada:hunter2@127.0.0.1:{}/x", "postgresql://ada:hunter2@127.0.0.1:port/x"]
)
def test_no_error_about_optunas_storage_repeats_its_password(cli, tmp_path, url):
    flags = ["--store", tmp_path / "store", "--optuna-storage", url.format(free_port())]
    refused = cli("sweep", write_experiment(tmp_path), *flags)
    assert "postgresql" in refused.err
    assert "hunter2" not in refused.err
    assert "Starting Ray" not in refused.err


def test_optuna_may_not_share_the_stores_database(cli, tmp_path):
    flags = ["--store", tmp_path, "--optuna-storage", f"sqlite:///{tmp_path}/mlflow.db"]
    refused = cli("sweep", write_experiment(tmp_path), *flags)
    assert refused.code == 2
    assert "tables would clash" in refused.err


@pytest.mark.parametrize("password", PASSWORDS)
def test_a_database_gets_the_password_as_it_was_typed(password):
    url = make_url(database_url(f"postgresql://ada:{password}@127.0.0.1:5432/runs"))
    assert (url.username, url.password, url.host, url.database) == ("ada", password, "127.0.0.1", "runs")


def test_redacting_keeps_all_but_the_secrets():
    assert redact("at mysql://db:3306/x?password=hunter2&ssl=1") == "at mysql://db:3306/x?password=***&ssl=1"
    assert redact("http://db:5000/api refused models:/a@champion") == "http://db:5000/api refused models:/a@champion"


@pytest.mark.parametrize("scheme", ["https", "postgresql"])
def test_a_new_password_finds_the_results_that_wait_for_the_store(scheme):
    assert len({Location.parse(f"{scheme}://{login}db/runs").folder for login in ("", "ada:old@", "ada:new@")}) == 1
