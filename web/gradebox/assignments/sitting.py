"""What every way of grading shares: one submission in one machine, and how its result is made."""

import signal
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gradebox import text
from gradebox.assignments import feedback, scoring
from gradebox.assignments.plan import Plan
from gradebox.assignments.upload import Upload
from gradebox.machine.program import Outcome, Program
from gradebox.settings import Settings
from gradebox.tasks.attempt import Attempt
from gradebox.tasks.task import Reason, Result, Status, Task, TestResult

_TIME_TO_REPORT = 5


@dataclass(frozen=True)
class Ended:
    outcome: Outcome
    timed_out: bool


def execute(
    attempt: Attempt,
    program: Program,
    seconds: float,
    files: Sequence[int] = (),
    box: int | None = None,
) -> Ended:
    """When its time is up it is interrupted first, at which pytest reports what has passed."""
    machine = attempt.machine
    deadline = machine.deadline(seconds)
    process = (
        machine.start(program, files, box)
        if files
        else machine.start_logged(program, attempt.output)
    )
    timed_out = not attempt.watch(process, deadline)
    if timed_out:
        process.signal(signal.SIGINT)
        attempt.watch(process, machine.deadline(_TIME_TO_REPORT))
    return Ended(process.kill(), timed_out)


class Sitting(ABC):
    def __init__(self, plan: Plan, task: Task, attempt: Attempt, settings: Settings) -> None:
        self.plan, self._task, self._attempt, self._settings = plan, task, attempt, settings
        self._machine = attempt.machine
        self._guesses: list[str] = []

    @abstractmethod
    def grade(self, content: Iterable[bytes]) -> Result: ...

    def _receive(self, content: Iterable[bytes]) -> Upload:
        kept = [wanted.rpartition("/")[2] for wanted in self.plan.submit]
        upload = Upload(self._attempt, content, self._task.name, self._settings.zip_code_page, kept)
        self._guesses += upload.notes
        return upload

    def zero(
        self, cause: str, reason: Reason = Reason.NONE, status: Status = Status.FAILED
    ) -> Result:
        """Return the result of a submission of which no test has run."""
        tests = scoring.scored(self.plan.tests, [None] * len(self.plan.tests))
        self._machine.note(cause.partition("\n")[0])
        return self._result(
            Result(status=status, reason=reason), tests, 0, self.plan.max_score or 0, [cause]
        )

    def _lacking(self, wanted: Sequence[str], upload: Upload) -> str:
        given = ", ".join(list(upload.files)[:10]) or "nothing"
        return f"Missing: {', '.join(wanted)}. You handed in: {given}."

    def _result(
        self,
        base: Result,
        tests: Sequence[TestResult],
        score: float,
        max_score: float,
        causes: Sequence[str],
        messages: Mapping[str, str] | None = None,
    ) -> Result:
        status = base.status
        if status is not Status.TIMEOUT and any(test.status != "missing" for test in tests):
            status = Status.FINISHED if score >= max_score else Status.FAILED
        grade = {"status": status, "score": score, "max_score": max_score, "tests": tuple(tests)}
        guesses = tuple(text.printable(guess[:500]) for guess in self._guesses[:30])
        result = base.model_copy(update={**grade, "guesses": guesses})
        said = feedback.write(result, causes, messages or {}, self.plan.kind != "gradescope")
        return result.model_copy(update={"feedback": said})
