"""Runs an assignment's setup in a machine, and takes what it wrote as a layer."""

import json
import posixpath
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from gradebox import text
from gradebox.assignments import picking
from gradebox.assignments.plan import PRIVATE_DIR, STUDENT_DIR, TEMPORARY_DIR, AssignmentError
from gradebox.assignments.reading import Draft
from gradebox.assignments.running import as_root
from gradebox.assignments.sitting import execute
from gradebox.assignments.upload import Upload, step
from gradebox.building import debian
from gradebox.building.facts import AS_ROOT, STUDENT_ID, USER_ID
from gradebox.machine.channel import GuestError
from gradebox.machine.frames import MachineError, parse
from gradebox.machine.program import Amount, Limits, Program
from gradebox.settings import Settings
from gradebox.system import resources
from gradebox.tasks.attempt import Attempt

_LIBRARY = "/usr/local/lib/gradebox"
_SOURCES, _APT_OPTIONS = "/etc/apt/sources.list.d/gradebox.list", "/etc/apt/apt.conf.d/99gradebox"
_STUB = """\
# The student's module runs in a process of its own. This stands in for it.
import sys

sys.path.append({library!r})
import gradebox_isolate.teacher

gradebox_isolate.teacher.stand_in({name!r}, {folder!r}, __name__)
"""
_INSTALLING = {"DEBIAN_FRONTEND": "noninteractive", "PIP_BREAK_SYSTEM_PACKAGES": "1"}


def make_layer(attempt: Attempt, upload: Upload, draft: Draft, settings: Settings) -> int:
    """Return how many bytes of the machine's outlet it takes."""
    try:
        upload.install(draft.folder, draft.directory)
        if draft.setup:
            script = f"{_apt(settings) if draft.uses_apt else ''}\n{draft.setup}"
            _run(attempt, "setup", script, draft.directory, settings)
        if draft.plan.isolate:
            for path in (resources.RUNNERS / "gradebox_isolate").glob("*.py"):
                target = f"{_LIBRARY}/gradebox_isolate/{path.name}"
                attempt.machine.files.put(target, path.read_bytes(), box=AS_ROOT)
        _run(
            attempt,
            "sealing",
            "\n".join(_sealing(draft, attempt.machine.env["HOME"])),
            "/",
            settings,
        )
        size: int = parse(Amount, step(attempt.machine, "pack_layer"))
    except GuestError as error:
        if error.code == "EIO":
            raise MachineError(str(error)) from None
        raise AssignmentError(f"the assignment's files cannot be packed: {error}") from None
    attempt.machine.check_disks()
    return size


def _run(attempt: Attempt, title: str, script: str, directory: str, settings: Settings) -> None:
    machine, path = attempt.machine, f"/tmp/{title}"
    machine.files.put(path, script.encode(errors="surrogateescape"), box=AS_ROOT)
    env = as_root(machine.env) | _INSTALLING | {"PIP_ROOT_USER_ACTION": "ignore"}
    limits = Limits(4 * settings.max_processes)
    program = Program((env["SHELL"], "-e", path), env, directory, limits, role="contained")
    ended = execute(attempt, program, settings.assignments.setup_timeout)
    if ended.timed_out or ended.outcome.code:
        machine.check_disks()
        causes = {
            "it took longer than assignments.setup_timeout": ended.timed_out,
            "it needs more than max_instance_ram": ended.outcome.out_of_memory
            or ended.outcome.disk_full,
            "if it fetches anything: the setting network.enabled is off": not machine.spec.network,
        }
        known = "".join(f" ({cause})" for cause, is_so in causes.items() if is_so)
        raise AssignmentError(f"{title} failed with exit code {ended.outcome.shell_code}{known}")


def _apt(settings: Settings) -> str:
    """Our images name no mirror, and one from Docker keeps its own."""
    if not settings.network.usable:
        return ""
    mirror = debian.mirror(settings.debian_mirror)
    source = mirror if mirror.startswith("deb ") else f"deb {mirror} {debian.SUITE} main"
    options = "\n".join(one for one in debian.host_apt_options() if "Proxy" not in one)
    return f"""
        if ! grep -qsr '^deb\\|^URIs' /etc/apt/sources.list /etc/apt/sources.list.d; then
            echo {shlex.quote(source)} > {_SOURCES}
            echo {shlex.quote(options)} > {_APT_OPTIONS}
        fi
        apt-get -q update || true"""


def _glob(pattern: str) -> str:
    return "".join(
        part if part in "**?" else shlex.quote(part) for part in re.split(r"(\*\*|\*|\?)", pattern)
    )


def _sealing(draft: Draft, home: str) -> Iterator[str]:
    """Yield the commands that remove what no run may see, and that keep the two users apart."""
    plan, directory, home = draft.plan, shlex.quote(draft.directory), shlex.quote(home)
    yield f"rm -f {_SOURCES} {_APT_OPTIONS}"
    if plan.kind == "gradescope":
        return
    yield f"cd {directory}; shopt -s globstar 2> /dev/null || true"
    yield from (f"rm -rf -- {shlex.quote(path)}" for path in draft.removed)
    for pattern in plan.report:  # A report has to come from the run.
        is_folder = not picking.is_pattern(pattern) and "." not in posixpath.basename(pattern)
        yield f"rm -f -- {_glob(pattern)}{'/*.xml' * is_folder} 2> /dev/null || true"
        yield f"[ -d {_glob(pattern)} ] || rm -f -- {_glob(pattern)}" * is_folder
    yield f"echo student:x:{STUDENT_ID}:{STUDENT_ID}::{STUDENT_DIR}:/bin/sh >> /etc/passwd"
    yield f"echo student:x:{STUDENT_ID}: >> /etc/group"
    yield f"mkdir -p {STUDENT_DIR} {PRIVATE_DIR} {TEMPORARY_DIR}"
    for pattern in draft.public:
        yield f"cp -R --parents -- {_glob(pattern.rstrip('/'))} {STUDENT_DIR}"
    yield f"chmod -R a+rX,go-w {STUDENT_DIR}; find {STUDENT_DIR} -type d -exec chmod 1777 {{}} +"
    for name, folder in plan.isolate.items():
        stub = _STUB.format(library=_LIBRARY, name=name, folder=folder)
        yield f"mkdir -p {shlex.quote('./' + folder)}; rm -rf -- {shlex.quote(folder + name)}"
        yield f"printf %s {shlex.quote(stub)} > {shlex.quote(f'{folder}{name}.py')}"
    if plan.isolate:
        yield f"python3 -m compileall -q {_LIBRARY}"
        patterns = [one.replace(".py::", ".").replace("::", ".") for one in plan.hidden]
        yield f"printf %s {shlex.quote(json.dumps(patterns))} > {PRIVATE_DIR}/hidden"
    yield f"chown -hR {USER_ID}:{USER_ID} . {home} {PRIVATE_DIR} {TEMPORARY_DIR}"
    yield f"chmod 700 . {home} {PRIVATE_DIR}; chmod 711 {TEMPORARY_DIR}"


def copy_out(outlet: IO[bytes], size: int, target: Path) -> None:
    """To the host it is only bytes."""
    outlet.seek(0)
    with target.open("wb") as file:
        while size > 0 and (piece := outlet.read(min(size, 1 << 20))):
            size -= file.write(piece)
    target.chmod(0o644)


def log_of(attempt: Attempt) -> str:
    return text.clean(attempt.output.marked() + attempt.machine.log())
