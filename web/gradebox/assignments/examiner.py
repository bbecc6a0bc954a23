"""Grades one submission, in a machine that has the assignment's layer."""

import dataclasses
from pathlib import Path

from gradebox.assignments.judging import Kattis
from gradebox.assignments.plan import AssignmentError, Plan
from gradebox.assignments.running import Gradescope, Ours
from gradebox.assignments.sitting import Sitting
from gradebox.building import integrity
from gradebox.errors import Unavailable
from gradebox.machine.channel import GuestError
from gradebox.machine.spec import MachineSpec
from gradebox.settings import Settings
from gradebox.tasks.attempt import Attempt, Refused
from gradebox.tasks.grading import Archive, Grader, Observer
from gradebox.tasks.task import Reason, Result, Task

_KINDS: dict[str, type[Sitting]] = {"gradebox": Ours, "gradescope": Gradescope, "kattis": Kattis}


class Examiner:
    def __init__(
        self, grader: Grader, settings: Settings, observer: Observer, plugins: bool = True
    ) -> None:
        self._grader, self._settings = grader, settings
        self._observer, self._plugins = observer, plugins

    def grade(
        self, plan: Plan, layer: Path, task: Task, archive: Archive
    ) -> tuple[Result, Sitting]:
        sittings = []

        def spec() -> MachineSpec:
            if not layer.exists():  # The pool asks again later, to keep a machine ready.
                raise Unavailable("the assignment's layer has gone")
            plain = self._grader.spec(plan.image, plan.memory, plugins=False)
            return dataclasses.replace(
                plain, layer=layer, network=False, layer_edition=integrity.stamp(layer)
            )

        def work(attempt: Attempt) -> Result:
            sittings.append(_KINDS[plan.kind](plan, task, attempt, self._settings))
            return attempt.conclude(_outcome_of(sittings[-1], attempt, archive))

        result = self._grader.carry_out(task, spec, work, self._observer, self._plugins)
        return result, sittings[-1]


def _outcome_of(sitting: Sitting, attempt: Attempt, archive: Archive) -> Result:
    try:
        return sitting.grade(archive())
    except Refused as refusal:
        cause = refusal.result.vm_log.removeprefix("gradebox: ").strip()
        return sitting.zero(f"Your files cannot be unpacked: {cause}.", refusal.result.reason)
    except GuestError as error:
        if error.code != "ENOSPC":
            raise
        return sitting.zero("Your files, or what your code wrote, fill the disk.", Reason.DISK_FULL)
    except AssignmentError as error:
        attempt.machine.note(str(error))
        return Result.failure(Reason.ASSIGNMENT_ERROR, str(error)).without_score()
