"""POST /run and /file, with real programs."""

import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from go_judge.client import RemoteSandbox

from gradebox.judge import CachedFiles
from tests.judge.commands import MIB, SECOND, command, python, run, shell
from tests.support.service import write_settings
from tests.support.waiting import until

C = r"""
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static int dive(int n) { volatile char pad[1024] = {1}; return n ? dive(n - 1) + pad[0] : 0; }
int main(int count, char **words) {
    long a, b;
    switch (count > 1 ? words[1][0] : 0) {
    case 'e': return 3;
    case 'c': return *(volatile int *)0;
    case 'l': for (;;);
    case 'm': for (;;) memset(malloc(1 << 20), 1, 1 << 20);
    case 'a': return !malloc(200 << 20);
    case 'o': for (a = 0; a < 9999; a++) puts("flood"); return 0;
    case 'd': return dive(20000) < 0;
    case 's': raise(SIGSYS);
    case 'k': raise(SIGKILL);
    }
    if (scanf("%ld %ld", &a, &b) == 2) printf("%ld\n", a + b);
}
"""


@pytest.fixture(scope="module")
def binary(service):
    with CachedFiles(service.url) as files:
        build = command(
            "gcc", "a.c", "-o", "a", copyIn={"a.c": {"content": C}}, copyOutCached=["a"]
        )
        yield {"a": {"fileId": files.run({"cmd": [build]})[0]["fileIds"]["a"]}}


@pytest.mark.parametrize(
    ("word", "limits", "status", "exit_status"),
    [
        ("fine", {}, "Accepted", 0),
        ("exit", {}, "Nonzero Exit Status", 3),
        ("crash", {}, "Signalled", 11),
        ("loop", {"cpuLimit": SECOND // 4}, "Time Limit Exceeded", 9),
        ("memory", {"memoryLimit": 32 * MIB}, "Memory Limit Exceeded", 9),
        ("output", {}, "Output Limit Exceeded", 0),
        ("sys", {}, "Dangerous Syscall", 31),
        ("kill", {}, "Signalled", 9),
        ("kill", {"clockLimit": None}, "Time Limit Exceeded", 9),
        ("dive", {"stackLimit": MIB}, "Signalled", 11),
        ("dive", {"stackLimit": 64 * MIB}, "Accepted", 0),
        ("allocate", {"memoryLimit": 64 * MIB}, "Accepted", 0),
        ("allocate", {"memoryLimit": 64 * MIB, "dataSegmentLimit": True}, "Nonzero Exit Status", 1),
        (
            "allocate",
            {"memoryLimit": 64 * MIB, "addressSpaceLimit": True},
            "Nonzero Exit Status",
            1,
        ),
        ("fine", {"copyOut": ["absent"]}, "File Error", 0),
        ("exit", {"copyOut": ["absent"]}, "Nonzero Exit Status", 3),
        ("output", {"copyOut": ["absent"]}, "Output Limit Exceeded", 0),
    ],
)
def test_verdicts(service, binary, word, limits, status, exit_status):
    [result] = run(service, command("a", word, copyIn=binary, **limits))
    assert (result["status"], result["exitStatus"]) == (status, exit_status)
    assert (result["memory"] > limits.get("memoryLimit", 256 * MIB)) == (word == "memory")
    assert ("fileError" in result) == ("copyOut" in limits or word == "output")


def test_compile_once_and_run_50_cases(service, binary):
    def case(number):
        return run(service, command("a", stdin=f"{number} 7", copyIn=binary))[0]["files"]["stdout"]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(case, range(50))) == [f"{n + 7}\n" for n in range(50)]


def test_the_shape_of_a_result_and_usage_that_leaves_out_the_agent(service, binary):
    [result] = run(
        service, {key.upper(): value for key, value in command("a", copyIn=binary).items()}
    )
    assert set(result) == {"status", "exitStatus", "time", "memory", "runTime", "procPeak", "files"}
    assert (result["files"], result["procPeak"]) == ({"stdout": "", "stderr": ""}, 1)
    assert 0 < result["memory"] < 4 * MIB and result["time"] > 0


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["absent"], "'absent': No such file"),
        (["echo", "a\0b"], "null byte"),
        (["echo", "é" * 100_000], "Argument list too long"),
    ],
)
def test_a_program_that_cannot_start_is_an_internal_error(service, args, cause):
    [result] = run(service, command(*args))
    assert (result["status"], result["exitStatus"]) == ("Internal Error", 0)
    assert cause in result["error"]


def test_arguments_and_variables_arrive_as_they_were_sent(service):
    sent = command("sh", "-c", 'printf "[%s]" "$@" "$EMPTY" "$PLUS"', "", "", "+", "a b")
    [result] = run(service, sent | {"env": ["PATH=/usr/bin", "EMPTY=", "PLUS=+=1"]})
    assert result["files"]["stdout"] == "[][+][a b][][+=1]"


def test_the_clock_process_and_rate_limits(service):
    [slept] = run(service, command("sleep", "9", clockLimit=SECOND // 3))
    assert slept["status"] == "Time Limit Exceeded"
    [forked] = run(service, python("import os; print(1); os.fork()", procLimit=1))
    assert forked["files"]["stdout"] == "1\n" and "BlockingIOError" in forked["files"]["stderr"]
    [slowed] = run(service, shell("while :; do :; done", cpuRateLimit=100, clockLimit=SECOND))
    assert slowed["time"] < slowed["runTime"] / 2


def test_files_in_and_out(service):
    copy_in = {"d/in": {"content": "ä"}, "/tmp/t": {"content": "t"}, "link": {"symlink": "d/in"}}
    [result] = run(
        service,
        shell(
            r"cat link /tmp/t > out; printf '\xff' > /w/raw; "
            "seq 99 > long; mkfifo fifo; stat -c %a d/in",
            copyIn=copy_in,
            copyOut=["out", "/w/raw?", "absent?", "fifo?", "link", "long", "stdout"],
            copyOutMax=10,
            copyOutTruncate=True,
        ),
    )
    expected = {
        "stdout": "777\n",
        "stderr": "",
        "out": "ät",
        "/w/raw": "\ufffd",
        "long": "1\n2\n3\n4\n5\n",
    }
    assert (result["status"], result["files"]) == ("File Error", expected)
    assert [(e["name"], e["type"]) for e in result["fileError"]] == [
        ("link", "CopyOutOpen"),
        ("long", "CopyOutSizeExceeded"),
    ]
    assert "not a regular file" in result["fileError"][0]["message"]


def test_a_failed_copy_in_runs_nothing(service):
    [result] = run(service, shell("echo ran", copyIn={"/usr/x": {"content": ""}}))
    assert result["status"] == "File Error" and "files" not in result


@pytest.mark.parametrize("pipe", [True, False])
def test_collectors_merge_by_name_and_overflow_by_one_byte(service, pipe):
    for limit, status, kept in ((4, "Accepted", "a\nb\n"), (2, "Output Limit Exceeded", "a\nb")):
        files = [{"src": "/dev/null"}, *[{"name": "all", "max": limit, "pipe": pipe}] * 2]
        [result] = run(service, shell("cat /dev/stdin; echo a; echo b >> /dev/stderr", files=files))
        assert (result["status"], result["files"]) == (status, {"all": kept})


def test_a_tty(service):
    [result] = run(service, shell("read x; [ -t 2 ] && echo $x$x >&2", stdin="ab\n", tty=True))
    assert result["files"] == {"stdout": "ab\r\nabab\r\n"}


def test_an_interactive_problem_over_pipes(service):
    jury = "for n in 3, 5: print(n, flush=True); assert int(input()) == n * n\nprint(0)"
    solver = "while n := int(input()): print(n * n, flush=True)"
    pipes = [
        {
            "in": {"index": 0, "fd": 1},
            "out": {"index": 1, "fd": 0},
            "proxy": True,
            "name": "asked",
            "max": 4,
        },
        {"in": {"index": 1, "fd": 1}, "out": {"index": 0, "fd": 0}},
    ]
    results = run(
        service,
        *(python(code, files=[None, None, {"src": "/dev/null"}]) for code in (jury, solver)),
        pipeMapping=pipes,
    )
    assert [result["status"] for result in results] == ["Accepted"] * 2
    assert results[0]["files"] == {"asked": "3\n5\n"}


@pytest.mark.parametrize(("proxy", "exit_status"), [(False, 13), (True, 0)])
def test_a_proxy_spares_the_writer_a_broken_pipe(service, proxy, exit_status):
    pipe = {"in": {"index": 0, "fd": 1}, "out": {"index": 1, "fd": 0}, "proxy": proxy}
    pair = command("seq", "200000", files=[{"content": ""}]), command("true", files=[])
    assert run(service, *pair, pipeMapping=[pipe])[0]["exitStatus"] == exit_status


LEAVE = """touch /w/x /tmp/x /dev/shm/x; ipcmk -M 99 > /dev/null
    (setsid flock /bin/sh sleep 99 &); while flock -n /bin/sh true; do :; done"""
LOOK = """ls -A /tmp /dev/shm | grep x$; ls /w/x; tail -n +2 /proc/sysvipc/shm
    pgrep -f 'sleep 9[9]'
    flock -n /bin/sh true || echo locked; touch /etc/x /x && echo wrote; hostname"""


def test_nothing_of_one_run_is_visible_to_the_next_or_to_its_partner(serve):
    service = serve(max_instances=1)
    boot_id = "cat /proc/sys/kernel/random/boot_id"
    [first] = run(service, shell(f"{LEAVE}; ({LOOK}) >&2; {boot_id}"))
    all_of_it = r"x\nx\n/w/x\n.* 99 .*\n(\d+\n)+locked\n"
    assert re.match(all_of_it, first["files"]["stderr"]), first
    [second] = run(service, shell(f"{LOOK}; {boot_id}"))
    assert second["files"]["stdout"] == "executor_server\n" + first["files"]["stdout"]
    leaver = shell(f"{LEAVE}; echo left; read", files=[None, None, {"src": "/dev/null"}])
    looker = shell(f"read word && {{ {LOOK}; }}")
    looker["files"] = [
        None,
        *looker["files"][1:],
        None,
    ]  # Its file 3 holds the other until it ends.
    pipes = [
        {"in": {"index": 0, "fd": 1}, "out": {"index": 1, "fd": 0}},
        {"in": {"index": 1, "fd": 3}, "out": {"index": 0, "fd": 0}},
    ]
    _, partner = run(service, leaver, looker, pipeMapping=pipes)
    assert partner["files"]["stdout"] == "executor_server\n"


def test_partners_share_no_namespace_and_no_device(service):
    look = shell("readlink /proc/self/ns/{ipc,mnt,net,pid,uts}; stat -c %d /dev/null /dev/shm")
    one, other = (set(each["files"]["stdout"].split()) for each in run(service, look, look))
    assert len(one | other) == 14


def test_requests_of_any_size_follow_each_other_and_leave_no_process_or_file(serve):
    service = serve(max_instances=1)
    count = shell("mapfile -d / -t load < /proc/loadavg; echo ${load[1]%% *}")
    [before] = run(service, count)
    for size in range(0, 2400, 30):
        text = "x" * size
        [result] = run(service, command("cat", stdin=text, env=["PATH=/bin", f"A={text[::2]}"]))
        assert result["files"]["stdout"] == text
    [after, files] = [
        run(service, one)[0] for one in (count, command("cat", "/proc/sys/fs/file-nr"))
    ]
    assert int(after["files"]["stdout"]) < int(before["files"]["stdout"]) + 20
    assert int(files["files"]["stdout"].split()[0]) < 70


def test_reuse_can_be_turned_off(serve):
    service = serve(max_instances=1, judge={"machine_reuse": 1})
    ids = [run(service, command("cat", "/proc/sys/kernel/random/boot_id"))[0] for _ in range(3)]
    assert len({one["files"]["stdout"] for one in ids}) == 3


def test_large_input_and_a_large_memory_limit(service):
    [result] = run(service, command("wc", "-c", stdin="x" * 32 * MIB, memoryLimit=2500 * MIB))
    assert result["files"]["stdout"] == f"{32 * MIB}\n"


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        ("{", 400, "not JSON"),
        ("[" * 100_000, 400, "not JSON"),
        ({}, 400, "no cmd provided"),
        ({"cmd": [command("x", cpuLimit=-1)]}, 400, "cpuLimit"),
        ({"cmd": [command("x", cpuLimit=1e9)]}, 400, "cpuLimit"),
        ({"cmd": [command("x", memoryLimit=1 << 40)]}, 400, "max_instance_ram"),
        ({"cmd": [command("x")] * 17}, 400, "at most 16"),
        ({"cmd": [command("x", files=[{}])]}, 400, "files.0"),
        ({"cmd": [command("x", files=[{"streamIn": True}])]}, 400, "files.0"),
        ({"cmd": [command("x", files=[{"src": "/etc/passwd"}])]}, 400, "src_prefixes"),
        ({"cmd": [command("x", files=[{"fileId": "../x"}])]}, 500, "no file with the id"),
        ({"cmd": [command("x", files=[None])] * 2}, 500, "no pipe fills it"),
        ({"cmd": [command("x")] * 2, "pipeMapping": [{"in": {"index": 5}}]}, 500, "out of range"),
        ({"cmd": [command("x")] * 2, "pipeMapping": [{"out": {"index": 1}}]}, 500, "occupied"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_gets_a_string_that_names_the_cause(service, body, code, cause):
    answer = service.post("/run", **{"data" if isinstance(body, str) else "json": body})
    assert answer.status_code == code and cause in answer.json()


def test_src_reads_only_under_the_prefixes(serve, tmp_path):
    for folder in ("data", "data-private"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "1.in").write_text(folder)
    (tmp_path / "data" / "link").symlink_to("../data-private/1.in")
    service = serve(judge={"src_prefixes": ["data"]})

    def cat(name):
        copy_in = {"f": {"src": f"{tmp_path}/{name}"}}
        return service.post("/run", json={"cmd": [command("cat", "f", copyIn=copy_in)]})

    assert cat("data/1.in").json()[0]["files"]["stdout"] == "data"
    assert cat("data").json()[0]["fileError"][0]["type"] == "CopyInOpenFile"
    refused = ("data/link", "data-private/1.in", "data/../data-private/1.in", "data/absent")
    assert [cat(name).status_code for name in refused] == [400] * 4


def test_the_file_store_and_its_bounds(serve):
    service = serve(file_store={"size": "1M", "ttl": 3600})
    content = bytes(range(256)) * 2400
    file_id = service.post("/file", files={"file": ("a b.bin", content)}).json()
    assert service.get("/file").json() == {file_id: "a b.bin"} and len(file_id) == 8
    refused = service.post("/file", files={"file": content})
    assert refused.status_code == 503 and "file store is full" in refused.json()
    service.stop(signal.SIGKILL)
    service.start()
    answer = service.get(f"/file/{file_id}")
    assert answer.content == content and "a b.bin" in answer.headers["Content-Disposition"]
    service.stop()
    write_settings(service.folder, file_store={"size": "1M", "ttl": 2})
    service.start()
    assert service.post("/file", files={"file": b"new"}).ok
    until(lambda: service.get("/file").json() == {})
    assert service.request("DELETE", f"/file/{file_id}").status_code == 404


def test_the_context_manager_deletes_what_was_cached_within_it(service):
    before = service.get("/file").json()
    with CachedFiles(service.url) as files:
        kept = files.add(b"\0\xff")
        with files.child() as inner:
            copy = command(
                "cat", files=[{"fileId": kept}, {"name": "o", "max": 9}], copyOutCached=["o"]
            )
            assert inner.read(inner.run({"cmd": [copy]})[0]["fileIds"]["o"]) == b"\0\xff"
        assert set(service.get("/file").json()) == {*before, kept}
    assert service.get("/file").json() == before


def test_a_full_queue_is_refused_and_a_client_that_disconnects_cancels_its_run(serve):
    service = serve(max_instances=1, judge={"queue_size": 0})
    body = b'{"cmd":[{"args":["/bin/sleep","999"],"cpuLimit":999000000000,"memoryLimit":9999999}]}'
    head = b"POST /run HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n" % len(body)

    def attempt():
        return service.post("/run", json={"cmd": [command("true")]})

    with socket.create_connection(("127.0.0.1", int(service.url.rpartition(":")[2]))) as client:
        client.sendall(head + body)
        until(lambda: len(service.machines()) > 1)
        assert attempt().json() == "worker queue is full"
    until(lambda: attempt().ok)


def test_version_and_config(service):
    version, config = (service.get(path).json() for path in ("/version", "/config"))
    assert (
        version["buildVersion"].startswith("v") and version["stream"] and version["os"] == "linux"
    )
    assert config["fixSymlinkEscape"] and config["runnerConfig"]["cgroupType"] == 2


def test_the_client_from_pypi_works_unchanged(service):
    sandbox = RemoteSandbox(service.url)
    source = '#include <cstdio>\nint main() { int a; scanf("%d", &a); printf("%d", 2 * a); }'
    results = [
        *sandbox.run_multiple("cpp", source, ["2", "21"]),
        sandbox.run("python", "print(input())", "x"),
    ]
    sandbox.close()
    assert sandbox.check_health()
    assert [(one["status"], one["stdout"]) for one in results] == [
        ("Accepted", "4"),
        ("Accepted", "42"),
        ("Accepted", "x\n"),
    ]
