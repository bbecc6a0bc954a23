"""Holds a running task at a line of its script until the test lets it go on."""

import threading

from tests.support.servers import Folder
from tests.support.waiting import until


class Gate(Folder):
    """Give a service `network` as that setting, and its task the command from `stop`."""

    def __init__(self, **options):
        self._opened = {}
        super().__init__(None, self._hold, **options)
        self.network = {"enabled": True, "allowed_hosts": [self.url.removeprefix("http://")]}

    def _hold(self, path):
        self._opened[path].wait()
        return b""

    def stop(self, name="stop"):
        self._opened.setdefault(f"/{name}", threading.Event())
        return f"curl -fsS --noproxy '' {self.url}/{name}"

    def await_arrival(self, name="stop", count=1):
        until(lambda: self.paths.count(f"/{name}") >= count, 120)

    def open(self, name="stop"):
        self._opened[f"/{name}"].set()

    def __exit__(self, *details):
        for event in self._opened.values():
            event.set()
        super().__exit__(*details)
