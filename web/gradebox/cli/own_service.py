"""Finds a service for a teacher's command, or runs one for as long as the command does."""

import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from gradebox.addresses.urls import own_url
from gradebox.building import setup
from gradebox.client import Client
from gradebox.errors import GradeboxError, ServiceError
from gradebox.settings import Settings, load
from gradebox.settings.loading import find_file
from gradebox.system import locks, tools


@contextmanager
def reached(config: Path | None, url: str | None, api_key: str | None) -> Iterator[Client]:
    with ExitStack() as stack:
        if not url:
            settings = load(config)
            api_key = api_key or next(iter(settings.api_keys), None)
            if not (url := _running(settings, api_key)):
                url, api_key = stack.enter_context(_own(settings, find_file(config)))
        yield stack.enter_context(Client(url, api_key))


def _running(settings: Settings, api_key: str | None) -> str | None:
    candidates = [own_url(settings.http_host, settings.http_port)] * bool(settings.http_port)
    with suppress(OSError):
        candidates.insert(0, (settings.state / "url").read_text().strip())
    for url in candidates:
        with Client(url, api_key) as client:
            try:
                client.request("GET", "/assignments.json", timeout=5)
            except ServiceError as error:
                if error.status in ("unreachable", "not_found"):
                    continue
            return url
    return None


class _Taken(Exception):
    pass


def _state_folder(settings: Settings, stack: ExitStack) -> Path:
    """It is kept, so that what was prepared and graded need not be again."""

    def refuse() -> None:
        raise _Taken

    folder = settings.state / "grade"
    with suppress(_Taken, OSError):
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        stack.enter_context(locks.locked(folder / "command.lock", refuse))
        return folder
    return Path(stack.enter_context(tempfile.TemporaryDirectory()))


@contextmanager
def _own(settings: Settings, config: Path | None) -> Iterator[tuple[str, str]]:
    setup.build_machine(settings)
    setup.build_image(settings, settings.default_image)
    with ExitStack() as stack:
        state, key = _state_folder(settings, stack), secrets.token_hex(24)
        changes = {
            **dict.fromkeys(("REDIS_URL", "STORAGE_URL", "APP_LOG_FILE"), "null"),
            "STATE_DIR": str(state),
            "HTTP_HOST": "127.0.0.1",
            "HTTP_PORT": "0",
            "API_KEYS": key,
            "MAX_INSTANCES": str(2 * len(os.sched_getaffinity(0))),
            "WARM_INSTANCES": "0",
            "MAX_UPLOAD_SIZE": "2G",
            "SHUTDOWN_GRACE": "0",
            "REPL_ENABLED": "false",
        }
        env = os.environ | {f"GRADEBOX_{name}": value for name, value in changes.items()}
        command = [
            sys.executable,
            "-P",
            "-m",
            "gradebox",
            "serve",
            "--config",
            config or os.devnull,
        ]
        (state / "url").unlink(missing_ok=True)
        log = stack.enter_context((state / "log").open("w"))
        service = stack.enter_context(
            subprocess.Popen(
                tools.tied_to_us(command, "TERM"),
                env=env,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        )
        stack.callback(service.terminate)
        while not (state / "url").exists():
            if service.poll() is not None:
                raise GradeboxError(f"cannot start machines: {(state / 'log').read_text()[-2000:]}")
            time.sleep(0.03)
        yield (state / "url").read_text().strip(), key
