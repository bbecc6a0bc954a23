"""What was written against the last release keeps working."""

import ast
import inspect
import json
from importlib import import_module

import yaml

from gradebox.settings import load
from gradebox.tasks.packing import packed
from tests.support.archives import script
from tests.support.plugins import example_in, install
from tests.support.release import released_python

SECRET = "whsec_" + "QUJD" * 10
PROGRAM = """
import json, sys
import gradebox.client as module

with module.Client(sys.argv[1]) as client:
    task = client.submit(sys.argv[2], token="7", notify=sys.argv[3])
    followed = "".join(text for _, text in client.follow(task))
    result = client.wait(task)
    print(json.dumps([module.__file__, task, followed, result.status, client.cancel(task).stdout]))
"""
RECEIVER = """
import json, sys
from gradebox.client import verify_notification

print(verify_notification(sys.argv[1], json.loads(sys.argv[2]), sys.stdin.buffer.read()).token)
"""


def test_the_released_client_grades_follows_and_verifies(release, serve, receiver, tmp_path):
    (exercise := tmp_path / "exercise").mkdir()
    (exercise / "tmc-run").write_text("echo hello > stdout.txt")
    url = serve(notify_secret=SECRET).url
    file, task, *seen = json.loads(released_python(release, PROGRAM, url, exercise, receiver.url))
    assert file.startswith(str(release)) and seen == ["hello\n", "finished", "hello\n"]
    post = receiver.wait(task)
    headers = json.dumps(dict(post.headers))
    assert released_python(release, RECEIVER, SECRET, headers, given=post.body) == b"7\n"


def test_the_plugin_of_the_released_manual_works(release, serve, tmp_path):
    env = install(tmp_path, "motd", example_in(release / "docs" / "plugins.md"), "Motd")
    service = serve(env=env, plugins={"motd": {"enabled": True, "text": "old"}})
    assert service.grade(script("cp /etc/motd stdout.txt")).stdout == "old\n"
    assert service.get("/motd.json").json() == {"text": "old"}


def test_the_released_maven_plugin_works_through_its_old_imports(
    release, serve, tmp_path, maven_upstream
):
    (tmp_path / "old" / "old_cache").mkdir(parents=True)
    for path in (release / "plugins" / "gradebox_maven_cache").glob("*.py"):
        text = path.read_text().replace("gradebox_maven_cache", "old_cache")
        (tmp_path / "old" / "old_cache" / path.name).write_text(text)
    old_defaults = yaml.safe_load((release / "site.defaults.yml").read_text())["plugins"]
    env = install(tmp_path / "old", "cache", "from old_cache import MavenCache", "MavenCache")
    options = old_defaults["maven_cache"] | {"enabled": True, "repositories": [maven_upstream.url]}
    service = serve(env=env, plugins={"cache": options})
    with packed(release / "examples" / "maven") as archive:
        assert "Tests run: 2, Failures: 0" in service.grade(archive.read()).test_output


def test_the_released_defaults_are_valid_settings(release):
    assert load(release / "site.defaults.yml", {}).instance_ram == 512 << 20


def public(body):
    """Yield each public name that a module or class defines, with its definition."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
        else:
            continue
        yield from ((name, node) for name in names if name[0] != "_" or name == "__init__")


def losses(body, today, place):
    for name, node in public(body):
        if not (hasattr(today, name) or name in getattr(today, "__annotations__", ())):
            yield f"{place}.{name} is gone"
        elif isinstance(node, ast.ClassDef):
            yield from losses(node.body, getattr(today, name), f"{place}.{name}")
        elif isinstance(node, ast.FunctionDef) and inspect.isfunction(now := getattr(today, name)):
            old = [argument.arg for argument in (*node.args.posonlyargs, *node.args.args)]
            new = list(inspect.signature(now).parameters.values())
            required = [
                p for p in new if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
            ]
            too_many = len(required) > len(old) - len(node.args.defaults)
            if too_many or [p.name for p in new[: len(old)]] != old:
                yield f"{place}.{name} takes other arguments"


def test_every_released_name_is_there_and_takes_its_arguments(release):
    found, count = [], 0
    for path in [*release.glob("web/**/*.py"), *release.glob("plugins/**/*.py")]:
        parts = path.relative_to(release).with_suffix("").parts[1:]
        if parts[-1] != "__main__":
            name = ".".join(parts).removesuffix(".__init__")
            found += losses(ast.parse(path.read_text()).body, import_module(name), name)
            count += 1
    assert found == [] and count > 130
