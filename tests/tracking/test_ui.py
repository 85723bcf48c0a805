import socket
import tomllib
from pathlib import Path

import pytest

from mortality_models.tracking.location import Location
from mortality_models.tracking.ports import LOOPBACK, claimed_port
from mortality_models.tracking.store import Store
from tests.processes import free_port
from tests.support import ROOT

PORTS = range(31000, 31100)


def test_a_claimed_port_is_not_given_out_again_before_its_server_starts():
    with claimed_port(PORTS) as first, claimed_port(PORTS) as second:
        assert first != second
        with socket.create_server((LOOPBACK, first)) as server:
            assert server.getsockname()[1] == first


def test_a_port_in_use_is_passed_over_and_an_ended_claim_is_not():
    with claimed_port(PORTS) as port:
        pass
    with socket.create_server((LOOPBACK, port)), claimed_port([port]) as in_use:
        assert in_use is None
    with claimed_port([port]) as again:
        assert again == port


def test_the_ui_refuses_a_port_that_another_is_about_to_use(cli, tmp_path):
    Store(Location.parse(tmp_path), create=True)
    port = free_port()
    refused = cli("ui", "--store", tmp_path, "--port", port)
    assert refused.code == 2
    assert f"Port {port} is taken. Give another with --port." in refused.err


@pytest.mark.parametrize(
    ("key", "value"),
    [("mlflow.assistant.fab.autoOpenedOnFirstLoad", '"true"'), ("mlflow.workflowType", """'"machine_learning"'""")],
)
def test_the_ui_keeps_the_assistant_and_the_genai_pages_closed_by_keys_that_mlflow_reads(key, value):
    from mortality_models.tracking import ui_app

    assert f'setItem("{key}_v1", {value})' in ui_app.pages.view_functions["serve"]()
    (script,) = Path(ui_app.pages.static_folder).glob("static/js/main.*.js")
    assert f'key:"{key}",version:1' in script.read_text(encoding="utf-8")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["mlflow.app"]
    assert declared == {"mortality": f"{ui_app.__name__}:app"}
