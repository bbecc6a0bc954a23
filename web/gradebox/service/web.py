"""The web process, and the keeper of sessions: each is gunicorn with one worker of many threads."""

import logging
import resource
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gunicorn.app.base import BaseApplication

from gradebox.service.reloading import Board
from gradebox.service.slow_clients import THREADS
from gradebox.settings import Settings


class _Server(BaseApplication):
    def __init__(
        self, settings: Settings, listener: int, board: Board | None, urls: Mapping[str, str]
    ) -> None:
        self._settings, self._listener, self._board, self._urls = settings, listener, board, urls
        super().__init__()

    def load_config(self) -> None:
        options = {
            "bind": f"fd://{self._listener}",
            "worker_class": "gradebox.service.gunicorn_worker.Worker",
            "workers": 1,
            "threads": THREADS,
            "worker_connections": 4 * THREADS,
            "keepalive": 30,
            "timeout": 60,
            "graceful_timeout": round(self._settings.shutdown_grace),
            "control_socket_disable": True,
            "limit_request_line": 8190,
            "loglevel": "warning",
        }
        for name, value in options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        from gradebox.routes.context import Post
        from gradebox.service.app import create_app

        gunicorn_log = logging.getLogger("gunicorn.error")
        gunicorn_log.handlers, gunicorn_log.propagate = [], True
        if self._board:
            self._board.follow(self._settings)
        return create_app(self._settings, Post(**self._urls))


def run(settings: Settings, listener: int, board: Board | None = None, **urls: str) -> None:
    """`urls` are the fields of a Post, which only the worker imports."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 1 << 16), most))
    with suppress(SystemExit):
        _Server(settings, listener, board, urls).run()
