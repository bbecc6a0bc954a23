"""`make chaos`: posts tasks while components are killed and the receiver fails."""

import argparse
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gradebox.system.tools import free_port
from tests.support import processes
from tests.support.archives import script
from tests.support.servers import Receiver
from tests.support.service import Service
from tests.support.waiting import until

VICTIMS = {
    "machine": lambda service: service.machines(),
    "worker": lambda service: service.pids("gradebox.service worker"),
    "gunicorn": lambda service: service.pids("gradebox.service web"),
    "redis": lambda service: service.pids("redis-server"),
    "everything": None,
}
KEPT = {"budget.lock", "web.lock", "worker.lock", "worker-id", "redis"}


@dataclass
class Tally:
    kills: Counter
    lost: int
    wrong: int
    two_results: int
    left: list


def _kill_at_random(service, chance, pause, done):
    kills = Counter()
    while True:
        for victim in chance.sample(list(VICTIMS), len(VICTIMS)):
            if done.wait(pause * chance.uniform(0.5, 1.5)) and len(kills) == len(VICTIMS):
                return kills
            if victim == "everything":
                service.stop(signal.SIGKILL)
                service.start()
            else:
                pids = until(lambda victim=victim: VICTIMS[victim](service))
                processes.signal(chance.choice(pids), signal.SIGKILL)
            kills[victim] += 1


def run(folder, count, seed, pause):
    chance, moods, done = random.Random(seed), random.Random(seed), threading.Event()
    settings = {"http_port": free_port(), "queue_size": 10, "notify_timeout": 2, "max_attempts": 20}
    with (
        ThreadPoolExecutor(5) as threads,  # A service dies with the thread that restarted it.
        Receiver(lambda _: moods.choice([200, 200, 200, 500])) as receiver,
        Service(folder, **settings) as service,
    ):

        def post(number):
            archive = script(f"sleep 0.{number % 5}; echo {number} > stdout.txt")
            with service.client() as client:
                return client.submit(archive, notify=receiver.url, token=str(number), patience=200)

        def arrived():
            return {post.fields["id"] for post in receiver.posts if post.status == 200}

        killer = threads.submit(_kill_at_random, service, chance, pause, done)
        try:
            ids = list(threads.map(post, range(count)))
        finally:
            done.set()
        kills = killer.result()
        with suppress(AssertionError):
            until(lambda: arrived() >= set(ids), 900 if count > 100 else 150)

    said = [post.fields for post in receiver.posts]
    files = [path.relative_to(service.state) for path in service.state.rglob("*") if path.is_file()]
    return Tally(
        kills,
        lost=len(set(ids) - arrived()),
        wrong=sum(
            one["stdout"] != f"{one['token']}\n" or one["id"] != ids[int(one["token"])]
            for one in said
        ),
        two_results=len({post.body for post in receiver.posts}) - len({one["id"] for one in said}),
        left=[str(path) for path in files if path.parts[0] not in KEPT],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=500)
    parser.add_argument("--seed", type=int, default=int(time.time()))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tally = run(Path(folder), options.tasks, options.seed, pause=3)
    print(f"seed {options.seed}, {options.tasks} tasks, no process left: {tally}")
    sys.exit(bool(tally.lost or tally.wrong or tally.two_results or tally.left))


if __name__ == "__main__":
    main()
