"""What an online judge notices: the time that is reported, its pipes, and a request's own cost."""

import json
import os
import statistics
import subprocess
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.adapters import body_of, run
from benchmarks.figures import Report, timed
from benchmarks.release import settings_of_release
from benchmarks.rig import Rig, await_rest
from benchmarks.rivals import Rivals
from gradebox.building.steps import say
from gradebox.client import Client
from tests.judge.commands import MIB, command
from tests.support.archives import script
from tests.support.release import RELEASE

_PROGRAMS = Path(__file__).with_name("programs")
_LINES = 200_000
_WORKS = {
    "200,000 flushed lines": ("./solutions", "flushed"),
    "cin and cout": ("./solutions", "streams"),
    "Python's input and print": ("python3", "echo.py"),
    "random access over 240 MB": ("./solutions", "random"),
    "interval DP": ("./solutions", "intervals"),
}
_NUMBERS = "".join(f"{number}\n" for number in (_LINES, *range(_LINES)))
_TRIPS = 20_000


def _cpu_in_chroot(rivals: Rivals, args: tuple[str, ...]) -> float:
    """Less that of the commands which lead into the chroot."""

    def seconds(*args: str) -> float:
        folder = rivals.root / "tmp" / "tmc"
        with (
            (folder / "numbers").open() as given,
            (folder / "answer").open("w") as answer,
            subprocess.Popen(rivals.in_chroot(*args), stdin=given, stdout=answer) as process,
        ):
            _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise RuntimeError(f"{args} failed in the chroot")
        return usage.ru_utime + usage.ru_stime

    return seconds(*args) - seconds("/bin/true")


def _reported_times(rig: Rig, report: Report, client: Client, rivals: Rivals, files: Any) -> None:
    streams = [files["numbers"], *({"name": n, "max": 32 * MIB} for n in ("stdout", "stderr"))]
    copy_in = {name: file for name, file in files.items() if name != "numbers"}
    for name, args in _WORKS.items():
        body = body_of(*args, files=streams, copyIn=copy_in, memoryLimit=300 * MIB)
        ratios = [
            run(client, body)["time"] / 1e9 / _cpu_in_chroot(rivals, args) for _ in rig.rounds(5)
        ]
        figure = f"Reported time of {name}, against a chroot"
        report.add(figure, statistics.median(ratios), at_most=2)
        report.add(f"{figure}: the least", min(ratios), at_least=0.8)


def _conversation(client: Client, files: Any, **proxy: object) -> float:
    given = {"files": [None, None, {"src": "/dev/null"}], "copyIn": {"a": files["solutions"]}}
    commands = [command("a", role, str(_TRIPS), **given) for role in ("ask", "answer")]
    pipes = [
        {"in": {"index": one, "fd": 1}, "out": {"index": 1 - one, "fd": 0}, **proxy}
        for one in (0, 1)
    ]
    body = json.dumps({"cmd": commands, "pipeMapping": pipes})
    results = client.request("POST", "/run", data=body).json()
    if any(result["status"] != "Accepted" for result in results):
        raise RuntimeError(f"a conversation failed: {results}")
    return float(results[0]["runTime"])


def _pipes(rig: Rig, report: Report, client: Client, files: Any) -> None:
    talk = partial(_conversation, client, files)
    for name, most in {"the first 4 KB": 4096, "everything": MIB}.items():
        ratios = [talk(proxy=True, name="said", max=most) / talk() for _ in rig.rounds(5)]
        figure = f"A round trip through proxies that keep {name}, against plain pipes"
        report.add(figure, statistics.median(ratios), at_most=2)


def _against_the_release(rig: Rig, report: Report) -> None:
    body, ratios = body_of("/bin/cat", stdin="hello"), []
    with ExitStack() as stack:
        services = [
            stack.enter_context(rig.service(warm_instances=0, **own))
            for own in ({}, settings_of_release(rig))
        ]
        clients = [stack.enter_context(service.client()) for service in services]
        for service, client in zip(services, clients, strict=True):
            run(client, body)
            await_rest(service)
        for _ in rig.rounds(15):
            ours, theirs = (
                statistics.median(timed(partial(run, client, body)) for _ in range(20))
                for client in clients
            )
            ratios.append(ours / theirs)
    figure = f"A warm /run of cat, back to back, against commit {RELEASE}"
    report.add(figure, statistics.median(ratios), at_most=0.6)


def measure(rig: Rig, report: Report) -> None:
    say("An online judge ...")
    rivals = Rivals(rig, "default")
    sources = {path.name: path.read_text() for path in _PROGRAMS.glob("*.*")}
    rivals.no_sandbox(script("g++ -O2 solutions.cc -o solutions", numbers=_NUMBERS, **sources))
    with rig.service(warm_instances=0) as service, service.client() as client:

        def stored(name: str) -> dict[str, str]:
            content = {"file": (rivals.root / "tmp" / "tmc" / name).read_bytes()}
            return {"fileId": client.request("POST", "/file", files=content).json()}

        files = {name: stored(name) for name in ("solutions", "echo.py", "numbers")}
        _reported_times(rig, report, client, rivals, files)
        _pipes(rig, report, client, files)
    _against_the_release(rig, report)
