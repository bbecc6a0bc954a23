"""What a task costs when the queue is full: every core is busy, and no machine is ready."""

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.exercises import GVISOR, NATIVE, example
from benchmarks.figures import OURS, Report
from benchmarks.rig import Rig, await_rest
from benchmarks.rivals import Rivals
from gradebox.building.steps import say
from gradebox.client import Client
from tests.support.archives import script

_TASKS_A_CORE = {"empty": 10, "C": 8, "Python": 6, "Java": 3}
_MOST_AGAINST_NATIVE = {"C": 4, "Python": 2.2, "Java": 1.3}


def _ours(rig: Rig, client: Client, archive: bytes, count: int) -> float:
    """The first tasks find ready machines, so the clock starts when those have ended."""
    cores, ready = len(rig.cores), max(1, rig.settings.warm_instances)
    for _ in range(ready + count * cores):
        client.submit(archive, notify=rig.receiver.url)
    ends = [rig.next_notification() for _ in range(ready + count * cores)]
    return float(ends[-1] - ends[ready - 1]) / count


def _theirs(runs: list[Callable[[bytes], float]], archive: bytes, count: int) -> float:
    with ThreadPoolExecutor(len(runs)) as threads:
        return statistics.fmean(
            threads.map(lambda run: statistics.fmean(run(archive) for _ in range(count)), runs)
        )


def measure(rig: Rig, report: Report) -> None:
    works = {
        "empty": script(""),
        **{name: example(name.lower()) for name in ("C", "Python", "Java")},
    }
    rivals = [Rivals(rig, "default", core=core) for core in rig.cores]
    with (
        rig.service(all_cores=True, queue_size=1000, warm_instances=2) as service,
        service.client() as client,
    ):
        contestants: dict[str, Callable[[bytes, int], float]] = {
            OURS: partial(_ours, rig, client),
            NATIVE: partial(_theirs, [one.no_sandbox for one in rivals]),
            GVISOR: partial(_theirs, [one.gvisor for one in rivals]),
        }
        for work, archive in works.items():
            say(f"{work}, sustained ...")
            for run in contestants.values():  # Fills the host's page cache for each alike.
                run(archive, 1)
            for _ in rig.rounds(3):
                for name, run in contestants.items():
                    await_rest(service)
                    report.times[f"{work}, sustained"][name].append(
                        run(archive, _TASKS_A_CORE[work])
                    )
    for work in works:
        row = f"{work}, sustained"
        if most := _MOST_AGAINST_NATIVE.get(work):
            report.add(f"{row}: against no sandbox", report.ratio(row, OURS, NATIVE), at_most=most)
        report.add(f"{row}: against gVisor", report.ratio(row, OURS, GVISOR), at_most=0.6)
    in_c_runs = report.median("empty, sustained") / report.median("C, sustained", NATIVE)
    report.add("empty, sustained: against C with no sandbox", in_c_runs, at_most=1.3)
