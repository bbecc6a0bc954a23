"""Gradescope's autograders, Kattis's packages, and what `setup` can and cannot do."""

import hashlib
import json
import platform

import pytest

from tests.support.archives import tar
from tests.support.assignments import MEDIANS_FILES, hand_in, ready, upload, written, zipped
from tests.support.servers import Folder
from tests.support.service import gradebox

AUTOGRADER = {
    "setup.sh": "#!/usr/bin/env bash\r\necho grader:x:2000:2000::/: >> /etc/passwd\r\n"
    "echo 42 > /opt/answer\r\nrm /usr/bin/wget\r\n",
    "run_autograder": """#!/usr/bin/env bash\r
cd /autograder/source && python3 grade.py > /autograder/results/results.json\r
""",
    "grade.py": """
import json, os, shutil, subprocess
said = subprocess.getoutput("setpriv --reuid=grader python3 /autograder/submission/answer.py")
assert said != "break it" and os.getuid() == 0 and not shutil.which("wget")
right = said == open("/opt/answer").read().strip()
name = json.load(open("/autograder/submission_metadata.json"))["users"][0]["name"]
print(json.dumps({"execution_time": "0.1", "output": f"Hello {name}", "tests": [
    {"name": "runs", "score": 1, "max_score": 1},
    {"name": "answer", "score": 2.5 * right, "max_score": 2.5, "output": f"you said {said}"},
    {"name": "later", "status": "failed", "output": "the secret", "visibility": "after_due_date"},
]}))""",
}
PROBLEM = {
    "problem.yaml": "name: Halve\nvalidator_flags: float_tolerance 1e-3\nlimits: {memory: 256}\n",
    **{f"data/sample/1.{end}": text for end, text in (("in", "3\n"), ("ans", "Half: 1.5\n"))},
    **{f"data/secret/{n}.in": f"{n}\n" for n in (8642, 97531)},
    **{f"data/secret/{n}.ans": f"Half: {n / 2}\n" for n in (8642, 97531)},
    "submissions/accepted/a.py": "print('half:', int(input()) / 2)",
    "submissions/wrong_answer/b.py": "print('Half:', int(input()) // 2)",
    "submissions/run_time_error/c.py": "raise SystemExit(3)",
}
ROOMY = "validator_flags: float_tolerance 1e-3\nlimits: {memory: 64, time_limit: 60}"
HALVERS = {
    "a.c": "#include <stdio.h>\n"
    'int main() { int n; scanf("%d", &n); printf("HALF:  %.4f", n / 2.); }',
    "a.cpp": "#include <cstdio>\n"
    'int main() { int n; std::scanf("%d", &n); std::printf("Half: %f", n / 2.); }',
    "Halve-2.java": """public class Halve { public static void main(String[] a) {
        System.out.println("Half: " + new java.util.Scanner(System.in).nextInt() / 2.); } }""",
}


def test_a_gradescope_autograder_runs_unchanged(service):
    assert (
        ready(service, "scope", zipped({f"top/{k}": v for k, v in AUTOGRADER.items()})).kind
        == "gradescope"
    )
    right = hand_in(service, "scope", {"hw1/answer.py": "print(42)"}, student="Åsa")
    assert (right.score, right.max_score, right.tests[2].visibility) == (3.5, 3.5, "after_due_date")
    wrong = hand_in(service, "scope", {"answer.py": "print(7)"})
    assert wrong.score == 1 and "you said 7" in wrong.feedback and "secret" not in wrong.feedback
    assert "Hello Åsa" in right.feedback
    broken = hand_in(service, "scope", {"answer.py": "print('break it')"})
    assert (broken.score, broken.reason) == (
        None,
        "assignment_error",
    ) and "results.json" in broken.vm_log


ESCAPES = {
    "make a device": "mknod /tmp/disk b 98 0",
    "see a disk or the channel": "ls /dev/ubda || ls /dev/vda || ls /dev/ttyS0 || ls /dev/vport0p1",
    "see the agent": "grep -l agent.mai[n] /proc/[0-9]*/cmdline",
    "look out of the root": "ls /proc/1/root/ || cat /proc/1/exe",
    "mount": "mount -t devtmpfs dev /mnt",
    "leave the root": "chroot / true",
    "set the core handler": "echo '|/bin/sh' > /proc/sys/kernel/core_pattern",
    "write to sysfs": "echo 1 > /sys/kernel/rcu_expedited",
    "make a namespace": "unshare -m true || unshare -U true",
}


def test_root_reaches_neither_the_agent_its_channel_nor_a_disk(service):
    attempts = "".join(
        f"if ({how}) > /dev/null 2>&1; then echo 'could {what}'; fi\n"
        for what, how in ESCAPES.items()
    )
    script = f"{attempts}kill -9 1; grep -E 'Cap(Eff|Bnd)' /proc/self/status; id -u\n"
    report = "echo '{\"score\": 1}' > results/results.json"
    found = ready(service, "root", {"setup.sh": script, "run_autograder": script + report})
    expected = "CapEff:\t00000000000000fb\nCapBnd:\t00000000000000fb\n0\n"
    assert found.log.startswith(expected)
    assert hand_in(service, "root", {"a": ""}).vm_log.startswith(expected)


def test_a_kattis_package_judges_each_language_and_keeps_its_data_secret(service):
    found = ready(service, "halve", PROBLEM, check=True)
    assert [check.as_expected for check in found.checks] == [
        True
    ] * 3 and "1 s and 256 MB" in found.log
    for name, code in HALVERS.items():
        assert hand_in(service, "halve", {name: code}).score == 1, name
    outcomes = {
        "print(input())": "expected 'Half:', got '3'",
        "import glob; print('Half:', len(glob.glob('/tmc/*')) or 'none')": "got 'none'",
        "if int(input()) > 3:\n while 1: 0\nprint('Half: 1.5')": "Time limit exceeded in 2",
        "def": "did not compile",
    }
    for code, said in outcomes.items():
        result = hand_in(service, "halve", {"a.py": code})
        assert (result.score, result.max_score, len(result.tests)) == (0, 1, 3)
        assert said in result.feedback and "8642" not in result.feedback


def test_a_kattis_solution_is_told_which_limit_it_went_over(service):
    ready(service, "room", PROBLEM | {"problem.yaml": ROOMY})
    outcomes = {
        "bytearray(100 << 20).replace(b'\\0', b'x')": "memory limit is 64 MB",
        "while 1: print('x' * 999)": "longer than 8 MB",
    }
    for code, said in outcomes.items():
        result = hand_in(service, "room", {"a.py": code})
        assert result.score == 0 and said in result.feedback


LEAVES_MARKS = """import ctypes
assert ctypes.CDLL(None).shmget(7, 4096, 0o3600) >= 0  # IPC_CREAT and IPC_EXCL
for folder in (".", "/tmp", "/dev/shm"):
    open(folder + "/mark", "x").close()
print("Half:", int(open("/dev/stdin").read()) / 2)"""


def test_no_case_finds_what_another_has_left(service):
    ready(service, "marks", PROBLEM | {"problem.yaml": ROOMY})
    result = hand_in(service, "marks", {"a.py": LEAVES_MARKS})
    assert result.score == 1, result.tests


# It stands in for a host that is slow at first: it asks for 1.5 s of work once, and then for none.
SLOW_AT_FIRST = """import os, sys
print(0 if os.path.exists("/tmp/asked") else 1.5, flush=True)
open("/tmp/asked", "w").close()
sys.exit(42 if sys.stdin.readline() == "done\\n" else 43)"""
WORKS = """import time
seconds = float(input())
while time.process_time() < seconds: sum(range(10**6))
print("done")"""


def test_one_slow_run_neither_fails_a_case_nor_raises_the_limit(service):
    files = {
        "problem.yaml": "validation: custom interactive",
        "output_validators/ask.py": SLOW_AT_FIRST,
        **{f"data/secret/1.{end}": "" for end in ("in", "ans")},
        "submissions/accepted/a.py": WORKS,
    }
    assert "The limits are 1 s" in ready(service, "cold", files).log
    right = hand_in(service, "cold", {"a.py": WORKS})
    assert right.score == 1 and "second run counts" in right.vm_log
    assert right.usage.cpu_seconds < 1
    slow = hand_in(service, "cold", {"a.py": WORKS.replace("< seconds", "< 1.5")})
    assert (slow.status, slow.score) == ("timeout", 0)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="UML needs x86-64")
def test_the_way_of_traps_through_the_host_is_not_a_kattis_solutions_time(service):
    assert "1 s and 256 MB" in ready(service, "calls", PROBLEM).log
    calls = "while (clock() < 1.2e6) for (int i = 0; i < 999; i++) getppid(); printf"
    code = "#include <time.h>\n#include <unistd.h>\n" + HALVERS["a.c"].replace("printf", calls)
    assert hand_in(service, "calls", {"a.c": code}).score == 1


VALIDATOR = """import sys
number, said = int(open(sys.argv[1]).read()), sys.stdin.read().split()
open(sys.argv[3] + "teammessage.txt", "w").write("try " + sys.argv[4])
sys.exit(0 if said == ["crash"] else 42 if sum(map(int, said)) == number else 43)"""
CASES = {
    "sample/1": 1,
    "secret/small/1": 2,
    "secret/small/2": 3,
    "secret/large/1": 20,
    "secret/large/2": 300,
}
SCORED = {
    "legacy": {
        "problem.yaml": "type: scoring\nvalidation: custom\nvalidator_flags: harder",
        ".timelimit": "2\n",
        "output_validators/sum/check.py": VALIDATOR,
        "data/testdata.yaml": "on_reject: continue\ngrader_flags: ignore_sample",
        "data/secret/testdata.yaml": "grader_flags: accept_if_any_accepted",
        "data/secret/small/testdata.yaml": "on_reject: break\naccept_score: 30\ngrader_flags: min",
        "data/secret/large/testdata.yaml": "on_reject: break\naccept_score: 70\ngrader_flags: min",
    },
    "new": {
        "problem.yaml": "problem_format_version: 2025-09\ntype: [scoring]\nlimits: {time_limit: 2}",
        "output_validator/check.py": VALIDATOR,
        "data/sample/test_group.yaml": "output_validator_args: [harder]",
        "data/secret/test_group.yaml": "output_validator_args: [harder]",
        "data/secret/small/test_group.yaml": "max_score: 30",
        "data/secret/large/test_group.yaml": "require_pass: sample",
    },
}


@pytest.mark.parametrize("version", SCORED)
def test_groups_are_scored_and_a_validator_that_fails_gives_no_score(service, version):
    data = {f"data/{case}.{end}": str(n) for case, n in CASES.items() for end in ("in", "ans")}
    model = {"submissions/accepted/a.py": "print(int(input()) - 1, 1)"}
    assert ready(service, version, SCORED[version] | data | model).max_score == 100
    assert hand_in(service, version, {"a.py": "print(min(99, int(input())))"}).score == 30
    assert "try harder" in hand_in(service, version, {"a.py": "print(0)"}).feedback
    broken = hand_in(service, version, {"a.py": "print('crash')"})
    assert (broken.score, broken.reason) == (None, "assignment_error")


def test_an_interactive_problem(service):
    files = {
        "problem.yaml": "validation: custom interactive",
        "output_validators/ask.py": "import sys\n"
        "print(open(sys.argv[1]).read(), flush=True)\n"
        "sys.exit(42 if input() == 'pong' else 43)",
        **{f"data/secret/1.{end}": "ping" for end in ("in", "ans")},
        "submissions/accepted/a.py": "print(input().replace('i', 'o'))",
        "submissions/wrong_answer/b.py": "print(input())",
    }
    assert [one.score for one in ready(service, "ping", files, check=True).checks] == [1, 0]


def test_all_three_kinds_go_through_the_command(service, tmp_path):
    answers = {"scope": {"answer.py": "print(42)"}, "halve": {"a.c": HALVERS["a.c"]}}
    for (name, answer), files, score in zip(
        answers.items(), (AUTOGRADER, PROBLEM), ("3.5", "1"), strict=True
    ):
        written(tmp_path / f"{name}-2", files)
        written(tmp_path / f"of-{name}" / "ada", answer)
        said = gradebox(
            "grade", f"{name}-2", f"of-{name}", "--csv", "--url", service.url, cwd=tmp_path
        )
        assert said.stdout.splitlines()[1].startswith(f"ada,ada,{score},{score},"), said.stderr


MISTAKES = {
    "not an assignment": {"notes.txt": ""},
    "unknown key; did you mean points?": MEDIANS_FILES | {"assignment.yml": "run: a\npionts: {}"},
    "put a model answer in solution/": {"assignment.yml": "run: a"},
    "no worker has the image cobol": MEDIANS_FILES | {"assignment.yml": "run: a\nimage: cobol"},
    "oh no\ngradebox: setup failed with exit code 3": MEDIANS_FILES
    | {"setup.sh": "echo oh no; exit 3"},
    "assert 0 == 3": MEDIANS_FILES | {"solution/median.py": "def median(numbers): return 0"},
    "hidden: test_secert* matches no test": MEDIANS_FILES
    | {"assignment.yml": MEDIANS_FILES["assignment.yml"].replace("[test_secret", "[test_secert")},
}


@pytest.mark.parametrize("said", MISTAKES)
def test_a_mistake_fails_the_preparation_with_its_cause(service, said):
    found = upload(service, "mistaken", MISTAKES[said])
    assert found.state == "failed" and said in found.log
    assert "failed to prepare" in service.offer(b"", assignment="mistaken").json()["error"]


def index_of(folder, url):
    """Write a package for pip and one for npm."""
    about = "Metadata-Version: 2.1\nName: seven\nVersion: 1\n"
    wheel = {
        "seven.py": "SEVEN = 7",
        "seven-1.dist-info/METADATA": about,
        "seven-1.dist-info/RECORD": "",
    }
    wheel["seven-1.dist-info/WHEEL"] = (
        "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    )
    package = {"name": "seven", "version": "1.0.0"}
    packed = tar(
        {"package/package.json": json.dumps(package), "package/index.js": "module.exports = 7"}
    )
    where = {"tarball": f"{url}/seven.tgz", "shasum": hashlib.sha1(packed).hexdigest()}
    versions = {"dist-tags": {"latest": "1.0.0"}, "versions": {"1.0.0": {**package, "dist": where}}}
    files = {"simple/seven/seven-1-py3-none-any.whl": zipped(wheel), "seven.tgz": packed}
    written(folder, files | {"npm/seven": json.dumps({"name": "seven", **versions})})


def test_pip_and_npm_fetch_once_and_each_run_is_offline(serve, tmp_path, stack):
    index = stack.enter_context(Folder(tmp_path / "index"))
    url = f"http://index.test:{index.port}"
    index_of(tmp_path / "index", url)
    network = {"enabled": True, "allowed_hosts": [url[7:]], "hosts": {"index.test": "127.0.0.1"}}
    service = serve(network=network, warm_instances=0)
    with_pip = {
        "assignment.yml": f"""
setup: pip install --trusted-host index.test --index-url {url}/simple seven
isolate: [answer]
run: python3 -m pytest --junitxml=report.xml && ! curl -m5 {url}/offline
report: report.xml""",
        "test_answer.py": "import answer, seven\ndef test(): assert answer.N == 6 * seven.SEVEN",
        "solution/answer.py": "import seven\nN = 6 * seven.SEVEN",
    }
    with_npm = {
        "assignment.yml": f"""
image: node
setup: npm install --no-audit --no-update-notifier --registry {url}/npm seven
public: [node_modules]
run: node --test --test-reporter=tap""",
        "answer.test.js": """
const {execSync} = require('child_process')
const {equal} = require('assert'), test = require('node:test')
test('the answer', () => equal(execSync('as-student node answer.js'), 6 * require('seven')))
test('a line', () => equal(execSync('as-student node answer.js').at(-1), 10))""",
        "solution/answer.js": "console.log(6 * require('seven'))",
    }
    ready(service, "pip", with_pip)
    assert ready(service, "npm", with_npm).tests == ("the answer", "a line")
    assert "/offline" not in index.paths and "/seven.tgz" in index.paths
    index.paths.clear()
    assert hand_in(service, "pip", {"answer.py": with_pip["solution/answer.py"]}).score == 1
    wrong = hand_in(service, "npm", {"answer.js": "console.log(require('seven'))"})
    assert [test.status for test in wrong.tests] == ["failed", "passed"] and not index.paths
