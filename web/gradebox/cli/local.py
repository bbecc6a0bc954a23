"""Machines for the commands that need no service."""

from collections.abc import Iterator
from contextlib import contextmanager

from gradebox.building import setup
from gradebox.hooks.registry import Plugins
from gradebox.network.proxy import running_proxy
from gradebox.pooling.host import Host
from gradebox.settings import Settings
from gradebox.tasks.grading import Grader


@contextmanager
def local_grader(settings: Settings, image: str) -> Iterator[Grader]:
    setup.build_machine(settings)
    setup.build_image(settings, image)
    with (
        running_proxy(settings) as proxy,
        Host(settings, proxy) as host,
        Grader(host, Plugins(settings), warm=0) as grader,
    ):
        yield grader
