"""What a task sees of other work on the host."""

import statistics
from concurrent.futures import ThreadPoolExecutor

from benchmarks.adapters import PROGRAM, body_of, native_seconds, run
from benchmarks.figures import Report
from benchmarks.rig import Rig, await_rest
from benchmarks.rivals import Rivals
from gradebox.building.steps import say
from tests.support.archives import script
from tests.support.load import busy_neighbours

_CALLS = "for ((i = 0; i < 20000; i++)); do echo > /dev/null; done"
_STARTS = "for i in {1..100}; do /bin/true; done"


def measure(rig: Rig, report: Report) -> None:
    say("Neighbours ...")
    rivals = Rivals(rig, "default")
    rivals.no_sandbox(script("gcc -O1 a.c -o a", **{"a.c": PROGRAM}))
    binary = (rivals.root / "tmp/tmc/a").read_bytes()
    half_a_second = str(round(1e8 / native_seconds(rivals, "./a", "200000000")))
    with rig.service(all_cores=True, queue_size=100) as service, service.client() as client:
        copy_in = {"a": {"fileId": client.request("POST", "/file", files={"file": binary}).json()}}
        for work, args in {
            "computing": ("./a", half_a_second),
            "system calls": ("bash", "-c", _CALLS),
            "starting processes": ("bash", "-c", _STARTS),
        }.items():
            body, ours, native = body_of(*args, copyIn=copy_in), [], []
            for _ in rig.rounds(21):
                await_rest(service)
                alone, natively = run(client, body)["time"], native_seconds(rivals, *args)
                with busy_neighbours(rig.cores):
                    ours.append(run(client, body)["time"] / alone)
                    native.append(native_seconds(rivals, *args) / natively)
            name = f"time of {work} beside three busy processes a core, against alone"
            report.add(f"Reported {name}", statistics.median(ours), at_most=1.15)
            report.add(f"A chroot's {name}", statistics.median(native))

        test = script(f"for i in 1 2 3; do timeout 1 ./a {half_a_second} || exit; done", a=binary)
        with ThreadPoolExecutor(12) as threads:
            results = list(threads.map(lambda _: service.grade(test), rig.rounds(36)))
        failed = sum(result.status != "finished" for result in results)
        report.add(
            "Tests of 0.5 s that miss their own 1 s in a full service", failed, "", at_most=0
        )
