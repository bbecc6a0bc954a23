"""Health, metrics and the OpenAPI description."""

import platform
import re
from pathlib import Path

import jsonschema
import openapi_spec_validator
import pytest
from prometheus_client.parser import text_string_to_metric_families

from gradebox.building import kernel
from gradebox.building.target import Target
from gradebox.service.app import create_app
from tests.support.archives import script
from tests.support.cache import with_default_image
from tests.support.service import gradebox, settings_in


def test_health(service):
    assert service.get("/health").json() == {"status": "healthy", "problems": []}
    [worker] = service.get("/health/detailed").json()["workers"].values()
    assert worker["instances"] == 4 and "default" in worker["images"]


def test_metrics_count_results(service):
    def samples():
        families = text_string_to_metric_families(service.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}

    before = samples()
    service.grade(b"broken")
    after, name = samples(), ("gradebox_results_total", "bad_archive", "failed")
    assert after[name] == before.get(name, 0) + 1
    assert after["gradebox_instances",] == 4


def test_the_description_is_valid_and_names_exactly_the_real_routes(tmp_path):
    plugins = {"maven_cache": {"enabled": True}}
    app = create_app(settings_in(tmp_path, redis_url=f"unix://{tmp_path}/none", plugins=plugins))
    with app.extensions["gradebox"].resources:
        description = app.test_client().get("/openapi.json").json
    openapi_spec_validator.validate(description)
    described = {
        (path, method.upper())
        for path, methods in description["paths"].items()
        for method in methods.keys() - {"parameters"}
    }
    real = {
        (re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), method)
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert described == real


def test_real_answers_fit_the_description(service, receiver):
    description = service.get("/openapi.json").json()
    posted = service.offer(script("true"), notify=receiver.url)
    task = posted.json()["id"]
    receiver.wait(task)
    command = {"args": ["/bin/true"], "cpuLimit": 10**9, "memoryLimit": 1 << 26}
    for path, answer in [
        ("/tasks.json", posted),
        ("/tasks.json", service.post("/tasks.json")),
        ("/tasks/{task_id}.json", service.get(f"/tasks/{task}.json")),
        ("/run", service.post("/run", json={"cmd": [command]})),
        *((path, service.get(path)) for path in ("/status.json", "/health", "/deliveries.json")),
    ]:
        responses = description["paths"][path][answer.request.method.lower()]["responses"]
        content = (responses.get(str(answer.status_code)) or responses["default"])["content"]
        schema = content["application/json"]["schema"]
        jsonschema.validate(answer.json(), {**schema, "components": description["components"]})


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only UML has patches")
def test_a_skipped_kernel_patch_is_named_here_and_by_the_doctor(serve, tmp_path):
    cache = with_default_image(tmp_path / "cache")
    settings = settings_in(tmp_path, cache_dir=cache)
    skipped = Path(f"{kernel.path(settings, Target.of(settings))}.skipped")
    skipped.unlink()
    skipped.write_text("0010-cpu-time.patch")
    [warning] = serve(cache_dir=cache).get("/status.json").json()["warnings"]
    assert "0010-cpu-time.patch" in warning
    assert warning in gradebox("doctor", cwd=tmp_path).stdout
