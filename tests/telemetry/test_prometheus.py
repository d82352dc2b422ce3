"""The dashboard and the alerts, against a real Prometheus."""

import json
import math
import re
import socket
import subprocess
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from tests.support.model_server import Fail, ModelServer, Say, fenced
from tests.support.programs import required_program
from tests.support.sandboxes import eventually
from tests.support.service import PATIENCE, TOKEN, Server, solver, write_task

ROOT = Path(__file__).parents[2]
MONITORING = ROOT / "k8s" / "monitoring"
DASHBOARD = json.loads((MONITORING / "grafana/dashboards/antevolve.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
RULES = yaml.safe_load((MONITORING / "rules.yml").read_text())["groups"][0]["rules"]
VARIABLES = {"$__rate_interval": "5m", "$job": "antevolve", "$instance": ".*"}
MANUAL = ROOT / "docs" / "operations.md"


def promtool(*arguments, stdin=None):
    command = [required_program("promtool"), *arguments]
    result = subprocess.run(command, cwd=MONITORING, input=stdin, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_promtool_accepts_the_configuration_and_passes_the_tests_of_the_rules():
    promtool("check", "config", "prometheus.yml")
    promtool("test", "rules", "rules_test.yml")


@pytest.mark.parametrize("alert", [rule["alert"] for rule in RULES])
def test_every_alert_is_fired_by_a_test_and_documented(alert):
    tests = yaml.safe_load((MONITORING / "rules_test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    assert any(case["alertname"] == alert and case.get("exp_alerts") for case in cases)
    assert f"`{alert}`" in MANUAL.read_text()


def test_every_query_keeps_to_the_chosen_service_and_the_default_source_comes_first():
    for selector in re.findall(
        r"(?:antevolve|process)_\w+(.{0,32})", "\n".join(QUERIES).replace(")", ")\n")
    ):
        assert selector == '{job="$job",instance=~"$instance'
    source, *others = DASHBOARD["templating"]["list"]
    assert source["current"]["value"] == "default"
    assert [variable["name"] for variable in others] == ["job", "instance"]


@contextmanager
def prometheus(folder, target):
    """The shipped configuration, but faster and aimed at `target`. Yields a function to query."""
    config = yaml.safe_load((MONITORING / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s"}
    config["rule_files"] = [str(MONITORING / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    def query(expression):
        """Its finite values: a quantile of nothing is NaN, and draws as "No data"."""
        for variable, value in VARIABLES.items():
            expression = expression.replace(variable, value)
        parameters = urlencode({"query": expression})
        with suppress(ConnectionError), closing(HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", f"/api/v1/query?{parameters}")
            if (response := connection.getresponse()).status != 503:
                rows = json.load(response)["data"]["result"]
                return [*filter(math.isfinite, (float(row["value"][1]) for row in rows))]
        return []

    command = [
        required_program("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'tsdb'}",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    with subprocess.Popen(command) as process:
        try:
            assert eventually(lambda: query("up") == [1], PATIENCE)
            yield query
        finally:
            process.kill()


@pytest.mark.slow
def test_a_scraped_run_fills_every_panel_and_agrees_with_its_store(tmp_path):
    required_program("prometheus")
    with ModelServer() as model:
        model.script(Fail(429, delay=0.1), Say("Prose."), Say(fenced(solver("missing"))))
        model.otherwise = lambda call: Say(fenced(solver(call.number)), seconds=0.5)
        settings = {"task": write_task(tmp_path / "task"), **model.settings("gemini")}
        settings |= {"clients": "clients.toml", "max_total_cost": 1000}
        cases = [{"input": 0}, {"input": 1, "holdout": True}]
        (tmp_path / "task" / "cases.json").write_text(json.dumps(cases))
        with (
            Server(tmp_path, token=TOKEN, env=model.env, **settings) as service,
            prometheus(tmp_path, f"127.0.0.1:{service.port}") as query,
        ):
            run = service.client("alice", max_total_cost=500).start_run(flows=1)
            service.wait_for(run, lambda status: status["accepted"] >= 3)
            eventually(lambda: all(map(query, QUERIES)), PATIENCE)
            assert [expression for expression in QUERIES if not query(expression)] == []

            # A rule that names a metric wrongly would never fire, and pass its own tests.
            for name in set(re.findall(r"antevolve_\w+", str(RULES))):
                assert query(name), name
            exposition = service.get("/metrics").text
            promtool("check", "metrics", stdin=exposition)
            for name in re.findall(r"# TYPE (antevolve_\w+)", exposition):
                assert f"`{name}`" in MANUAL.read_text()

            status = service.post(f"{run}/stop").json
            assert eventually(lambda: query('antevolve_runs{state="stopped"}') == [1])
            assert status["rejected"] == {"no_code": 1, "lint": 1}
            assert status["cost_usd"] > 0
            for expression, stored in {
                'antevolve_candidates_total{outcome="accepted"}': status["accepted"],
                'sum(antevolve_candidates_total{outcome!="accepted"})': 2,
                'antevolve_llm_tokens_total{kind="input"}': status["input_tokens"],
                'antevolve_llm_tokens_total{kind="output"}': status["output_tokens"],
                'antevolve_llm_requests_total{outcome="rate_limited"}': 1,
                "antevolve_llm_cost_usd_total": status["cost_usd"],
                'antevolve_client_cost_usd_total{client="alice"}': (
                    status["cost_usd"] + status["estimated_cost_usd"]
                ),
                "antevolve_suspect_runs": status["best"]["suspect"],
                "antevolve_acceptance_rate": status["acceptance_rate"],
                "antevolve_best_score": status["best"]["score"],
            }.items():
                assert query(expression) == [stored], expression
            assert not query('ALERTS{alertstate="firing"}')
