"""A real `gradebox serve`, for a test."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import requests
import websocket
import yaml

from gradebox.client import Client
from gradebox.settings import load
from gradebox.system.tools import tied_to_us
from tests.support import processes
from tests.support.waiting import until

CACHE = load(Path(os.devnull)).cache
ENV = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("GRADEBOX_", "REPL_")) and not name.lower().endswith("_proxy")
}
GRADEBOX = (sys.executable, "-m", "gradebox")


def write_settings(folder, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    values = {"state_dir": "state", "cache_dir": CACHE, "http_port": 0, "warm_instances": 1}
    text = yaml.safe_dump(
        {k: str(v) if isinstance(v, Path) else v for k, v in (values | changes).items()}
    )
    (folder / "site.yml").write_text(text)
    return folder / "site.yml"


def settings_in(folder, **changes):
    return load(write_settings(folder, **changes), {})


def gradebox(*args, cwd, **options):
    """Run a command where there is a site.yml."""
    if not (cwd / "site.yml").exists():
        write_settings(cwd)
    options = {"capture_output": True, "text": True, "timeout": 240, "env": ENV, **options}
    return subprocess.run([*GRADEBOX, *map(str, args)], cwd=cwd, **options)


class Service:
    def __init__(self, folder, role=None, prefix=(), env=None, **settings):
        self.folder, self.state = folder, folder / "state"
        self.config = write_settings(folder, **settings)
        self.key = next(iter(settings.get("api_keys", ())), None)
        self._command = [*prefix, *GRADEBOX, "serve", *(["--role", role] if role else [])]
        self._env = {**ENV, **(env or {})}
        self._seen = set()
        self.process = self.url = None

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        with (self.folder / "log").open("a") as log:
            before = log.tell()
            self.process = subprocess.Popen(
                tied_to_us(self._command), cwd=self.folder, env=self._env, stdout=log, stderr=log
            )

        def is_up():
            assert self.process.poll() is None, self.log
            return any(word in self.log[before:] for word in ("serving at", "worker is ready"))

        until(is_up, 120)
        if (self.own_state / "url").exists():
            self.url = (self.own_state / "url").read_text().strip()
        return self

    @property
    def own_state(self):
        """The state_dir as the service sees it, which may have mounts of its own."""
        return Path(f"/proc/{self.process.pid}/root{self.state}")

    def problems(self):
        return self.get("/health").json()["problems"]

    def change(self, **settings):
        """Rewrite site.yml."""
        self.config.write_text(yaml.safe_dump(yaml.safe_load(self.config.read_text()) | settings))

    def stop(self, number=signal.SIGTERM):
        """Stop it, and see that no process is left."""
        self._seen |= processes.snapshot(self.process.pid)
        self.process.send_signal(number)
        self.process.wait(90)
        if number == signal.SIGKILL:
            until(lambda: not processes.survivors(self._seen), 20)
        assert not (left := processes.survivors(self._seen)), left

    def pids(self, *words):
        """List our processes whose command has one of these words, parents first."""
        self._seen |= processes.snapshot(self.process.pid)
        found = processes.descendants(self.process.pid)
        return [pid for pid in found if any(word in processes.command_of(pid) for word in words)]

    def machines(self):
        """List the first process of each guest's kernel."""
        found = self.pids("/linux")
        jails = [pid for pid in found if "bwrap" in processes.command_of(pid)]
        inner = [pid for pid in jails if not set(processes.descendants(pid)) & set(jails)]
        return [kernel for pid in inner for kernel in processes.descendants(pid)[:1]]

    def request(self, method, path, **options):
        options.setdefault("timeout", 120)
        if self.key and "auth" not in options:
            options["headers"] = {
                "Authorization": f"Bearer {self.key}",
                **options.get("headers", {}),
            }
        with requests.Session() as session:
            session.trust_env = False
            return session.request(method, self.url + path, **options)

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, **options):
        return self.request("POST", path, **options)

    def offer(self, archive, headers=None, name="task.tar", **fields):
        files = {"file": (name, archive)}
        return self.post("/tasks.json", files=files, data=fields, headers=headers or {})

    def submit(self, archive, **fields):
        answer = self.offer(archive, **fields)
        assert (answer.status_code, answer.json()["status"]) == (200, "ok"), answer.text
        return answer.json()["id"]

    def task(self, task_id):
        return self.get(f"/tasks/{task_id}.json").json()

    def await_running(self, task_id):
        until(lambda: self.task(task_id).get("state") == "running")

    def await_output(self, task_id):
        """Return once tmc-run has printed something."""
        with self.client() as client:
            next(client.follow(task_id))

    def result(self, task_id):
        with self.client() as client:
            return client.wait(task_id, 240)

    def grade(self, archive, **fields):
        return self.result(self.submit(archive, **fields))

    def client(self):
        return Client(self.url, self.key)

    def websocket(self, path, **options):
        if self.key:
            options.setdefault("header", {"Authorization": f"Bearer {self.key}"})
        url = self.url.replace("http", "ws") + path
        return websocket.create_connection(url, timeout=60, http_no_proxy=["*"], **options)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        print(self.log[-6000:])
        if self.process.poll() is None:
            self.stop()
        assert "Traceback" not in self.log
