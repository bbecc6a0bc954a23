"""A whole class, from its download to the gradebook, against the same work as plain tasks."""

from functools import partial

from benchmarks.figures import Report, timed
from benchmarks.rig import Rig, await_rest
from gradebox.building.steps import say
from tests.support.archives import script
from tests.support.assignments import MEDIAN, MEDIANS_FILES, ready, written, zipped
from tests.support.service import Service, gradebox

_HEADER = "Identifier,Full name,Grade,Maximum grade,Last modified (grade),Feedback comments\n"


def _plain(service: Service, count: int) -> None:
    files = {"median.py": MEDIAN, "test_median.py": MEDIANS_FILES["test_median.py"]}
    archive = script("python3 -m pytest --junitxml=test_output.txt", **files)
    with service.client() as client:
        for task in [client.submit(archive) for _ in range(count)]:
            if client.wait(task).status != "finished":
                raise RuntimeError("a plain task failed")


def _as_a_class(service: Service, count: int) -> None:
    words = ("median", "class.zip", "--again", "--gradebook", "sheet.csv")
    gradebox("grade", *words, cwd=service.folder, timeout=3600).check_returncode()
    if (service.folder / "sheet-graded.csv").read_text().count(",7,7,") != count:
        raise RuntimeError("a student lacks full marks")


def measure(rig: Rig, report: Report) -> None:
    """The plain tasks run half before and half after, so that a drift in speed cancels out."""
    say("A class ...")
    half = len(rig.rounds(100))
    numbers = range(2 * half)
    with rig.service(all_cores=True, queue_size=1000) as service:
        ready(service, "median", MEDIANS_FILES)
        download = {
            f"Student {n}_{n}_assignsubmission_file/median.py": f"{MEDIAN}# {n}" for n in numbers
        }
        sheet = _HEADER + "".join(f"Participant {n},Student {n},,7,-,\n" for n in numbers)
        written(service.folder, {"class.zip": zipped(download), "sheet.csv": sheet})
        await_rest(service)
        plain = timed(partial(_plain, service, half))
        whole = timed(partial(_as_a_class, service, 2 * half))
        plain += timed(partial(_plain, service, half))
    report.add(f"{2 * half} submissions, from download to gradebook", whole, "s")
    report.add("The same against as many plain tasks", whole / plain, at_most=1.3)
