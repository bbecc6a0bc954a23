"""Prepares a version of an assignment: reads it, makes its layer, and grades its own answers."""

import dataclasses
import math
import tempfile
from pathlib import Path

from gradebox import text
from gradebox.assignments import cases, judging, kattis, reading, scoring, setting_up
from gradebox.assignments.examiner import Examiner
from gradebox.assignments.plan import AssignmentError, Plan
from gradebox.assignments.reading import Answer, Draft
from gradebox.assignments.sitting import Sitting
from gradebox.assignments.upload import Upload
from gradebox.assignments.views import Check
from gradebox.settings import Settings, SettingsError
from gradebox.tasks.attempt import Attempt, Refused
from gradebox.tasks.grading import Archive, Grader, Observer
from gradebox.tasks.task import Result, Status, Task

_READERS = {
    "gradebox": reading.read_ours,
    "gradescope": reading.read_gradescope,
    "kattis": kattis.read,
}
_MOST_ANSWERS, _LARGEST_ANSWER, _MOST_MEASURED = 100, 16 << 20, 10
_LONGEST_LOG = 60_000


class Preparation:
    def __init__(
        self, grader: Grader, settings: Settings, task: Task, archive: Archive, observer: Observer
    ) -> None:
        self._grader, self._settings, self._task = grader, settings, task
        self._archive, self._observer = archive, observer
        self._log: list[str] = []
        self._answers: dict[str, bytes] = {}
        self.checks: list[Check] = []

    @property
    def log(self) -> str:
        return text.cut("".join(self._log), _LONGEST_LOG)

    def say(self, line: str) -> None:
        self._log.append(line.rstrip("\n") + "\n" * bool(line.strip()))

    def _upload(self, attempt: Attempt) -> Upload:
        try:
            name, code_page = self._task.name, self._settings.zip_code_page
            return Upload(attempt, self._archive(), name, code_page, is_teachers=True)
        except Refused as refusal:
            raise AssignmentError(refusal.result.vm_log.removeprefix("gradebox: ")) from None

    def read(self) -> Draft:
        spec = self._grader.spec(self._task.image, self._settings.max_instance_ram, plugins=False)
        with self._grader.attempt(self._task, spec, self._observer) as attempt:
            upload = self._upload(attempt)
            kind, mark = reading.locate(upload)
            try:
                draft = _READERS[kind](upload, mark, self._settings)
            except SettingsError as error:
                raise AssignmentError(str(error)) from None
            for answer in (*draft.models, *draft.wrong)[:_MOST_ANSWERS]:
                if (packed := upload.pack(answer.pairs, _LARGEST_ANSWER)) is None:
                    raise AssignmentError(f"{answer.name} is larger than {_LARGEST_ANSWER >> 20}M")
                self._answers[answer.name] = packed
        return draft

    def make_layer(self, draft: Draft, target: Path) -> None:
        plain = self._grader.spec(draft.plan.image, self._settings.max_instance_ram, plugins=False)
        with tempfile.TemporaryFile() as outlet:
            outlet.truncate(plain.memory)
            spec = dataclasses.replace(plain, outlet=outlet)
            with self._grader.attempt(self._task, spec, self._observer) as attempt:
                try:
                    size = setting_up.make_layer(
                        attempt, self._upload(attempt), draft, self._settings
                    )
                finally:
                    self.say(setting_up.log_of(attempt))
            setting_up.copy_out(outlet, min(size, plain.memory), target)

    def prove(self, draft: Draft, layer: Path, examiner: Examiner, checking: bool) -> Plan:
        """Return the plan with what its model answer has shown."""

        def grade(answer: Answer, plan: Plan) -> tuple[Result, Sitting]:
            task = self._task.model_copy(update={"name": "answer.tar"})
            return examiner.grade(plan, layer, task, lambda: [self._answers[answer.name]])

        plan = draft.plan
        if plan.problem:
            models = draft.models[: _MOST_ANSWERS if checking else _MOST_MEASURED]
            tried = []
            for answer in models:
                tried.append((answer, *grade(answer, plan)))
                if plan.problem.time_limit and not checking and _is_accepted(tried[-1][2]):
                    break
            plan = self._with_limits(plan, tried)
        elif draft.models:
            result, sitting = grade(draft.models[0], plan)
            self._note(draft.models[0], result, _is_full(result))
            if not _is_full(result):
                self._fail(result)
            plan = sitting.plan
            if [test.key for test in plan.tests] == [("", "")]:
                self.say("There is no report, so only the exit code of `run` counts.")
        else:
            self.say("There is no solution/, so nothing has shown that this autograder works.")
        plan = plan.model_copy(update={"is_proven": True})
        for answer in draft.wrong if checking else ():
            if answer.name in self._answers:
                result, sitting = grade(answer, plan)
                self._note(answer, result, is_as_expected(answer.expected, result, sitting))
        return plan

    def _with_limits(self, plan: Plan, tried: list[tuple[Answer, Result, Sitting]]) -> Plan:
        assert plan.problem
        problem = plan.problem
        for answer, result, sitting in tried:
            self._note(answer, result, _is_accepted(sitting))
        if not (
            good := [
                (r, s) for _, r, s in tried if isinstance(s, judging.Kattis) and _is_accepted(s)
            ]
        ):
            self._fail(tried[0][1])
        wanted = max(sitting.slowest for _, sitting in good) * problem.time_multiplier
        steps = max(1, math.ceil(wanted / problem.time_resolution))
        limit = problem.time_limit or steps * problem.time_resolution
        self.say(f"The limits are {limit:g} s and {problem.memory >> 20} MB for each case.")
        best = max((result for result, _ in good), key=lambda result: result.score or 0)
        tests = scoring.as_expected(best.tests or ())
        problem = problem.model_copy(update={"time_limit": limit})
        return plan.model_copy(update={"problem": problem, "tests": tests, "max_score": best.score})

    def _note(self, answer: Answer, result: Result, is_right: bool) -> None:
        self.say(
            f"{answer.name}: {result.summary}{'' if is_right else ', which is not as expected'}"
        )
        self.checks.append(
            Check(
                name=answer.name,
                score=result.score,
                max_score=result.max_score,
                as_expected=is_right,
            )
        )

    def _fail(self, result: Result) -> None:
        self.say(text.cut(result.stdout + result.vm_log, _LONGEST_LOG // 3))
        for test in [one for one in result.tests or () if one.status != "passed"][:10]:
            self.say(f"--- {test.name}: {test.status}\n{text.cut(test.output, 2000)}")
        if result.score is not None and not any(
            one.status != "missing" for one in result.tests or ()
        ):
            self.say(result.feedback)
        raise AssignmentError("the model answer does not earn full marks")


def _is_full(result: Result) -> bool:
    if result.score is None or result.status is Status.TIMEOUT:
        return False
    is_clean = all(test.status == "passed" for test in result.tests or ())
    return is_clean and result.score >= (result.max_score or 0) and not result.reason


def _is_accepted(sitting: Sitting) -> bool:
    return isinstance(sitting, judging.Kattis) and sitting.verdicts == {cases.ACCEPTED}


def is_as_expected(expected: str, result: Result, sitting: Sitting | None = None) -> bool:
    if result.score is None:
        return False
    if expected in (cases.WRONG, cases.TOO_SLOW, cases.CRASHED):
        return isinstance(sitting, judging.Kattis) and expected in sitting.verdicts
    if expected[:1].isdigit():
        return result.score == float(expected)
    return result.score < (result.max_score or 0)
