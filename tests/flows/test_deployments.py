"""The names of deployments, the runs that they make up, and the hosts that skip the proxy."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock, patch
from uuid import uuid4

import pytest

CH, DE = (Path(f"/books/{country}/2026/valuation.toml") for country in ("ch", "de"))


@pytest.fixture(scope="module")
def deployments():
    from lifereserve.flows.server import deployments

    return deployments


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "taken", "name"),
    [
        (CH, {}, "2026-valuation"),
        (CH, {"2026-valuation": CH}, "2026-valuation"),
        (DE, {"2026-valuation": CH}, "de-2026-valuation"),
        (DE, {"de-2026-valuation": DE}, "de-2026-valuation"),
        (Path("/2026/valuation.toml"), {"2026-valuation": CH}, "2026-valuation-2"),
        (Path("/Life & Pensions/100% <new>.toml"), {}, "Life-Pensions-100-new-"),
        (Path("/Zürich {1}/v1.2.toml"), {}, "Zürich {1}-v1.2"),
    ],
)
def test_a_file_keeps_its_name_and_takes_no_others(deployments, config, taken, name):
    assert deployments.name_for(config, taken) == name


@pytest.mark.parametrize(
    ("history", "made_up"),
    [
        ("", False),
        ("completed stopped", True),
        ("crashed", True),
        ("running", True),
        ("stopped skipped", True),
        ("stopped completed", False),
        ("cancelled", False),
        ("failed", False),
    ],
)
def test_only_a_last_run_that_was_cut_short_is_made_up(deployments, history, made_up):
    from prefect import states

    kinds = {
        "stopped": states.Cancelled(message=deployments.STOPPED_WITH_SERVE),
        "skipped": states.Cancelled(),
        **{
            kind: getattr(states, kind.title())()
            for kind in ("completed", "crashed", "running", "cancelled", "failed")
        },
    }
    deployment, runs = SimpleNamespace(id=uuid4(), parameters={"config": str(CH)}), []
    for days, kind in enumerate(history.split()):
        time = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(days)
        run = Mock(parameters=deployment.parameters, expected_start_time=time)
        run.state = kinds[kind].model_copy(update={"timestamp": time})
        run.start_time = None if kind == "skipped" else time
        runs.append(run)
    client = Mock(**{"read_flow_runs.return_value": runs})
    deployments.make_up(client, deployment)
    assert client.create_flow_run_from_deployment.called == made_up


@pytest.mark.parametrize(
    ("server", "given", "exempt"),
    [
        (None, {}, "127.0.0.1"),
        (None, {"NO_PROXY": "intranet.test, .a.test"}, "intranet.test,.a.test,127.0.0.1"),
        (None, {"no_proxy": "*"}, "*"),
        ("http://localhost:4200/api", {}, "localhost"),
        ("http://prefect.test/api", {}, None),
    ],
)
def test_only_a_server_on_this_machine_skips_the_proxy(server, given, exempt):
    from lifereserve.flows.server import proxy

    settings = Mock(**{"return_value.api.url": server})
    with (
        patch.dict(os.environ, {"HTTP_PROXY": "http://proxy.test", **given}, clear=True),
        patch.object(proxy, "get_current_settings", settings),
    ):
        for _ in range(2):
            proxy.bypass_proxy()
        found = proxy.getproxies()
    assert (found["http"], found.get("no")) == ("http://proxy.test", exempt)
