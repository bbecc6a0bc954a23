"""The proxy's daemons never outlive their worker."""

import signal
import subprocess
import sys

from tests.support import processes
from tests.support.service import ENV, write_settings
from tests.support.waiting import until

# bwrap heeds --die-with-parent only once it has started. Without it, that moment lasts.
OWNER = """
import sys
from pathlib import Path
from gradebox.launching.jail import Jail
from gradebox.network.proxy import running_proxy
from gradebox.settings import load

walls = Jail._walls
Jail._walls = lambda *args: [word for word in walls(*args) if word != "--die-with-parent"]
with running_proxy(load(Path(sys.argv[1]))):
    print("up", flush=True)
    sys.stdin.read()
"""


def test_they_end_with_a_worker_that_was_killed_while_they_started(tmp_path):
    config = write_settings(tmp_path, network={"enabled": True, "dnsmasq": True})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", OWNER, config], env=ENV, **pipes) as owner:
        assert owner.stdout.readline() == b"up\n"
        started = processes.snapshot(owner.pid)
        commands = " ".join(processes.survivors(started))
        owner.kill()
    try:
        assert "bin/squid" in commands and "bin/dnsmasq" in commands
        until(lambda: not processes.survivors(started), 20)
    finally:
        for pid, start in started:
            if processes.identity(pid) == (pid, start):
                processes.signal(pid, signal.SIGKILL)
