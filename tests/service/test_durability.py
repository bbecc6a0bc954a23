"""An accepted task ends in exactly one stored result, whatever is killed."""

import os
import signal

import pytest
import redis

from tests.support import chaos, processes
from tests.support.archives import script
from tests.support.waiting import until

SLOW = script("echo started; sleep 3; echo done > stdout.txt")


@pytest.mark.parametrize("victim", chaos.VICTIMS)
def test_a_running_task_survives_the_death_of(serve, receiver, victim):
    service = serve(warm_instances=0)
    task = service.submit(SLOW, notify=receiver.url)
    service.await_output(task)
    if victim == "everything":
        service.stop(signal.SIGKILL)
        service.start()
    else:
        processes.signal(chaos.VICTIMS[victim](service)[0], signal.SIGKILL)
    assert receiver.wait(task).fields["stdout"] == "done\n"
    assert service.task(task)["attempts"] == (1 if victim in ("gunicorn", "redis") else 2)


def test_chaos(tmp_path):
    tally = chaos.run(tmp_path, 40, seed=1, pause=1.5)
    assert (tally.lost, tally.wrong, tally.two_results, tally.left) == (0, 0, 0, [])
    assert set(tally.kills) == set(chaos.VICTIMS)


def test_our_fault_is_retried_a_bounded_number_of_times(serve):
    service = serve(kernel="/usr/bin/false", isolation="uml", max_attempts=3, warm_instances=0)
    task = service.submit(script("true"))
    assert service.result(task).reason == "sandbox_error"
    assert service.task(task)["attempts"] == 3


def test_a_students_failure_is_never_retried(service):
    task = service.submit(script("kill -9 $$"))
    assert (service.result(task).exit_code, service.task(task)["attempts"]) == (137, 1)


def test_sigterm_lets_tasks_finish_within_the_grace_and_keeps_the_rest(serve, receiver):
    service = serve(max_instances=2, queue_size=1, shutdown_grace=5)
    archives = SLOW, script("echo started; sleep 7"), script("true")
    short, long, queued = (service.submit(one, notify=receiver.url) for one in archives)
    service.await_output(short)
    service.stop()
    assert service.process.returncode == 0
    assert [post.fields["id"] for post in receiver.posts] == [short]
    service.start()
    assert [receiver.wait(task).fields["status"] for task in (long, queued)] == ["finished"] * 2
    assert service.task(long)["attempts"] == 1


def test_with_redis_down_a_post_is_refused_with_a_status(serve):
    service = serve()
    [pid] = service.pids("redis-server")
    processes.signal(pid, signal.SIGSTOP)
    try:
        answer = service.post("/tasks.json", files={"file": ("t", script("true"))}, timeout=5)
        health = service.get("/health")
    finally:
        processes.signal(pid, signal.SIGCONT)
    assert (answer.status_code, answer.json()["status"]) == (503, "unavailable")
    assert (health.status_code, health.json()["problems"]) == (503, ["Redis is down"])
    assert service.grade(script("true")).status == "finished"


def test_with_the_disk_full_a_post_is_refused_with_a_status(serve, tmp_path):
    (tmp_path / "state").mkdir()
    as_root = [] if os.geteuid() == 0 else ["--user", "--map-current-user", "--keep-caps"]
    mount = 'mount -t tmpfs -o size=40M none state && exec setpriv --ambient-caps=-all "$@"'
    service = serve(prefix=["unshare", "--mount", *as_root, "sh", "-c", mount, "sh"])
    state = f"/proc/{service.process.pid}/root{service.state}"
    with open(f"{state}/url") as url:
        service.url = url.read().strip()
    with open(f"{state}/ballast", "wb") as ballast:
        ballast.write(bytes(30 << 20))
    answer = service.offer(script("true"))
    assert (answer.status_code, answer.json()["status"]) == (503, "unavailable")
    assert "disk is full" in answer.json()["error"]
    os.unlink(f"{state}/ballast")
    assert service.grade(script("true")).status == "finished"


def test_redis_syncs_before_it_answers_and_records_carry_their_format(serve):
    service = serve(max_instances=1, shutdown_grace=0)
    with redis.Redis(unix_socket_path=str(service.state / "redis" / "redis.sock")) as database:
        task = service.submit(script("true"))
        assert database.config_get("appendfsync") == {"appendfsync": "always"}
        assert database.hget(f"gradebox:task:{task}", "format") == b"1"
        until(lambda: service.task(task)["result"])
        database.hset(f"gradebox:task:{task}", "format", 99)
    assert "later Gradebox" in service.task(task)["error"]
