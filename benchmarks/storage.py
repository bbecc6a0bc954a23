"""What a semester's worst day costs Redis, and whether backups taken under load restore."""

import itertools
import random
import secrets
import statistics
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.figures import Report, timed
from benchmarks.rig import Rig
from gradebox.building.steps import say
from tests.support.archives import script
from tests.support.service import Service, gradebox
from tests.support.stores import redis_of
from tests.support.waiting import until

_PRINT_LOOP = script("yes $'\\1\\2\\3' | head -c 25M > stdout.txt")


def _drain(service: Service) -> None:
    gradebox("drain", cwd=service.folder).check_returncode()


def _memory(rig: Rig, report: Report) -> None:
    with rig.service(all_cores=True, queue_size=1000) as service:
        loops = [service.submit(_PRINT_LOOP) for _ in rig.rounds(30)]
        _drain_after(service, loops)
        for number in rig.rounds(500):
            service.submit(script("", noise=random.Random(number).randbytes(2 * 10**6)))
        with redis_of(service) as database:
            peak = max(
                database.info("memory")[name] for name in ("used_memory_peak", "used_memory_rss")
            )
    name = "Redis's memory, with 30 print loops done and 500 tasks of 2 MB waiting"
    report.add(name, peak / 1e6, "MB", at_most=100)


def _drain_after(service: Service, tasks: list[str]) -> None:
    with redis_of(service) as database:
        until(lambda: all(database.hget(f"gradebox:task:{one}", "status") for one in tasks), 600)
    _drain(service)


def _accepting(rig: Rig, report: Report) -> None:
    """Two drained services take turns. Each task is cancelled again, so the queues stay as long."""
    archive, ratios = script(""), []
    with rig.service(queue_size=20_000) as short, rig.service(queue_size=20_000) as long:
        for service, count in ((short, 10), (long, len(rig.rounds(10_000)))):
            _drain(service)
            with service.client() as client:
                for number in range(count):
                    client.submit(archive, group=str(number % 50))
        with short.client() as few, long.client() as many:
            for _ in rig.rounds(300):
                seconds = []
                for client in (few, many):
                    submit = partial(client.submit, archive, idempotency_key=secrets.token_hex())
                    seconds.append(timed(submit))
                    client.cancel(submit())
                ratios.append(seconds[1] / seconds[0])
    name = "Accepting a task with 10,000 waiting, against with 10"
    report.add(name, statistics.median(ratios), at_most=1.5)


def _backups(rig: Rig, report: Report) -> None:
    """Archives expire at once, so blobs come and go all the time."""
    settings = {"queue_size": 3, "archive_ttl": 0, "warm_instances": 0}
    accepted: dict[str, str] = {}
    done, promised = threading.Event(), []
    with rig.service(all_cores=True, **settings) as service, ThreadPoolExecutor() as threads:

        def post() -> None:
            with service.client() as client:
                for number in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
                    text = random.Random(number).randbytes(20_000).hex()
                    accepted[client.submit(script("cp data stdout.txt", data=text))] = text

        load = threads.submit(post)
        until(lambda: len(accepted) > 10 or load.done())
        for number in rig.rounds(20):
            promised.append(dict(accepted))
            gradebox("backup", rig.folder / f"{number}.tar", cwd=service.folder).check_returncode()
        done.set()
        load.result()
    failed = 0
    for number, expected in enumerate(promised):
        prefix = ["taskset", "--cpu-list", ",".join(map(str, rig.cores))]
        restored = Service(rig.folder / f"restored-{number}", prefix=prefix, **settings)
        gradebox("restore", rig.folder / f"{number}.tar", cwd=restored.folder).check_returncode()
        restored.start()
        try:
            failed += {task: restored.result(task).stdout for task in expected} != expected
        finally:
            restored.stop()
    report.add(f"Backups, of {len(promised)} under load, that lose a task", failed, "", at_most=0)


def measure(rig: Rig, report: Report) -> None:
    say("Storage ...")
    for part in (_memory, _accepting, _backups):
        part(rig, report)
