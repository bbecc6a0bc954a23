"""Runs one part of a suite, in a machine or in a chroot: suites.py SUITE NAME...

It writes each test's outcome to test_output.txt, as a JSON line [name, outcome, detail].
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from xml.etree import ElementTree

KSELFTEST_SKIP = 4
STRESS_NG_SKIPS = (3, 4)  # No resource, and not implemented.


def run(command, seconds):
    """Return the exit code, or None after a timeout, and the output."""
    with tempfile.TemporaryFile() as output:
        options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
        with subprocess.Popen(command, start_new_session=True, **options) as process:
            try:
                code = process.wait(seconds)
            except subprocess.TimeoutExpired:
                code = None
                os.killpg(process.pid, signal.SIGKILL)
        output.seek(0)
        return code, output.read().decode(errors="replace")


def outcome_of(code, skips):
    return {0: "pass", None: "timeout"}.get(code, "skip" if code in skips else "fail")


def cpython(part):
    """A part is MODULE, or MODULE:CLASS.

    Where the kernel lacks UDP-Lite, its tests leave threads that can crash the runner. So they
    run only when they are named.
    """
    module, _, only = part.partition(":")
    report, choice = f"{part}.xml", f"--match={only}" if only else "--ignore=*UDPLITE*"
    code, said = run(["python3", "-m", "test", f"--junit-xml={report}", choice, module], 900)
    if not os.path.exists(report):
        yield part, outcome_of(code, ()), said
        return
    for case in ElementTree.parse(report).iter("testcase"):
        marks = {child.tag: child.text or "" for child in case}
        bad = marks.get("failure") or marks.get("error")
        outcome = "fail" if bad else "skip" if "skipped" in marks else "pass"
        yield case.get("name").removeprefix("test."), outcome, bad or marks.get("skipped", "")


def stress_ng(stressor):
    bounds = ["--timeout=1", "--vm-bytes=64M", "--mmap-bytes=64M", "--hdd-bytes=32M"]
    bounds += ["--mremap-bytes=32M", "--msync-bytes=16M", "--shm-bytes=4M", "--malloc-max=2000"]
    bounds += ["--fallocate-bytes=32M", "--copy-file-bytes=128M", "--vm-rw-bytes=16M"]
    bounds += ["--pthread-max=64", "--zombie-max=64", "--sleep-max=64", "--bigheap-bytes=64M"]
    code, said = run(["stress-ng", "--verify", f"--{stressor}=1", *bounds], 60)
    passed = re.search(r"passed: [1-9]", said)
    yield stressor, "skip" if code == 0 and not passed else outcome_of(code, STRESS_NG_SKIPS), said


def kselftest(name):
    briefly = ["-t", "1"] if name == "timers/inconsistency-check" else []
    code, said = run([f"/opt/selftests/{name}", *briefly], 120)
    yield name, outcome_of(code, (KSELFTEST_SKIP,)), said


if __name__ == "__main__":
    suite = {"cpython": cpython, "stress-ng": stress_ng, "kselftest": kselftest}[sys.argv[1]]
    with open("test_output.txt", "w", buffering=1) as results:
        for part in sys.argv[2:]:
            for name, outcome, detail in suite(part):
                kept = "" if outcome == "pass" else detail[-1500:]
                print(json.dumps([name, outcome, kept]), file=results)
