"""Runs others' test suites in a machine and in a chroot of the same image, and lists differences.

It needs root, for the chroot. The exit code is 1 if known.yml does not explain them all.
"""

import fnmatch
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import yaml

from gradebox.building import rootfs, setup
from gradebox.building.images import Images
from gradebox.cli.local import local_grader
from gradebox.settings import load
from gradebox.system import tools
from gradebox.tasks import packing
from gradebox.tasks.grading import Observer
from gradebox.tasks.task import Task

HERE = Path(__file__).parent
SECONDS = 1800
DETAILED = 5
"""How many differences of one part come with their output."""


def files_of(suite, names):
    return {
        "tmc-run": f"python3 suites.py {suite} {names}\n".encode(),
        "suites.py": (HERE / "suites.py").read_bytes(),
    }


def outcomes(report):
    return {name: rest for name, *rest in map(json.loads, report.splitlines())}


def in_machine(grader, image, files):
    archive = packing.of_files(files)
    return outcomes(grader.grade(Task(image=image.name), lambda: [archive], Observer()).test_output)


def unpack(disk, root):
    subprocess.run([tools.find("unsquashfs"), "-q", "-n", "-d", root, disk], check=True)
    for name, line in {
        "passwd": "tmc:x:1000:1000::/home/tmc:/bin/bash",
        "group": "tmc:x:1000:",
        "hosts": "127.0.0.1 localhost gradebox\n::1 localhost ip6-localhost",
    }.items():
        with (root / "etc" / name).open("a") as file:
            print(line, file=file)


def in_chroot(root, core, files):
    """On one core, as a machine has, and with no network but its own loopback."""
    walls = ["unshare", "--mount", "--pid", "--ipc", "--net", "--uts", "--kill-child"]
    with tempfile.TemporaryDirectory() as task:
        for name, content in files.items():
            Path(task, name).write_bytes(content)
        command = ["taskset", "--cpu-list", str(core), *walls, "sh", "-e", HERE / "chroot.sh"]
        subprocess.run([*command, root, task], check=True, timeout=SECONDS)
        return outcomes(Path(task, "test_output.txt").read_text())


def report(suite, ours, theirs, known):
    """Print each difference, and count those without an explanation."""
    unexplained = 0
    for name in sorted(ours.keys() | theirs.keys()):
        here, there = (side.get(name, ["not run", ""]) for side in (ours, theirs))
        if here[0] == there[0]:
            continue
        topics = [t for t, globs in known.items() if any(fnmatch.fnmatch(name, g) for g in globs)]
        # A host that fails a test, or lacks what it needs, shows nothing about machines.
        why = "only the host falls short" if here[0] == "pass" else ", ".join(topics)
        print(f"{suite} {name}: {here[0]} in a machine, {there[0]} in a chroot ({why or 'NEW'})")
        if not why:
            unexplained += 1
        if not why and unexplained <= DETAILED:
            print("    " + "\n    ".join((here[1] or there[1]).splitlines()[-12:]))
    sys.stdout.flush()
    return unexplained


@click.command()
@click.argument("words", nargs=-1)
def main(words):
    """Run the suites or tests that WORDS name, or else all."""
    if os.geteuid():
        raise click.ClickException("the chroot needs root; run: make conformance")
    parts, known = (yaml.safe_load((HERE / f"{n}.yml").read_text()) for n in ("parts", "known"))
    settings = load(Path(os.devnull)).model_copy(update={"timeout": SECONDS})
    setup.install_packages(tools.missing_packages(["ip"]))
    image = rootfs.build(settings, HERE / "conformance.yml")
    count = unexplained = 0
    with (
        tempfile.TemporaryDirectory(dir=settings.cache) as folder,
        local_grader(settings, image.name) as grader,
        ThreadPoolExecutor(1) as beside,
    ):
        unpack(Images(settings).disk(image), root := Path(folder, "root"))
        for suite, line in [(name, line) for name in parts for line in parts[name]]:
            if names := [n for n in line.split() if not words or {n, suite} & set(words)]:
                files = files_of(suite, " ".join(names))
                theirs = beside.submit(in_chroot, root, min(os.sched_getaffinity(0)), files)
                ours = in_machine(grader, image, files)
                unexplained += report(suite, ours, theirs.result(), known)
                count += len(theirs.result())
    print(f"{count} tests, {unexplained} differences that docs/linux.md does not explain")
    sys.exit(unexplained > 0 or not count)


if __name__ == "__main__":
    main()
