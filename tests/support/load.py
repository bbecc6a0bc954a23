"""Neighbours that want all of a core."""

import os
import subprocess
from contextlib import ExitStack, contextmanager

from gradebox.system.tools import tied_to_us


@contextmanager
def busy_neighbours(cores, each=3, at_most=120):
    """Each is in a session of its own, as a machine is, since Linux may share a core by session."""
    spin = f"while ((SECONDS < {at_most})); do :; done"
    with ExitStack() as stack:
        for core in [*cores] * each:
            process = subprocess.Popen(tied_to_us(["bash", "-c", spin]), start_new_session=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            os.sched_setaffinity(process.pid, {core})
        yield
