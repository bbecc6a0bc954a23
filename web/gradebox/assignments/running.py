"""Grades a submission by an assignment's own script: our `run`, or Gradescope's run_autograder."""

import json
import posixpath
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from gradebox import text
from gradebox.assignments import feedback, picking, reports, scoring
from gradebox.assignments.plan import (
    PRIVATE_DIR,
    STUDENT_DIR,
    TEMPORARY_DIR,
    AssignmentError,
    Expected,
)
from gradebox.assignments.reports import BadReport, Found, Report
from gradebox.assignments.sitting import Ended, Sitting, execute
from gradebox.building.facts import AS_ROOT, STUDENT_ID, USER_ID
from gradebox.machine.capture import Capture
from gradebox.machine.channel import GuestError
from gradebox.machine.program import Limits, Program
from gradebox.tasks.task import Reason, Result
from gradebox.tasks.verdict import verdict

_MOST_REPORTS = 1000
_ROOTS_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def as_root(env: dict[str, str]) -> dict[str, str]:
    path = ":".join(dict.fromkeys(f"{env['PATH']}:{_ROOTS_PATH}".split(":")))
    return {**env, "PATH": path, "USER": "root", "LOGNAME": "root"}


class _Scripted(Sitting):
    @property
    def _seconds(self) -> float:
        most = self.plan.timeout or self._machine.spec.image.timeout or self._settings.timeout
        return min(self._task.timeout or most, most)

    def _judge(self, ended: Ended) -> tuple[Result, list[str]]:
        """Return the result as a plain task would have it, and what the student is to be told."""
        if ended.outcome.error:
            raise AssignmentError(ended.outcome.error)
        base = verdict(ended.outcome, ended.timed_out, {}, self._machine.note)
        causes = {
            f"The time was up after {self._seconds:g} s.": ended.timed_out,
            "The memory ran out.": ended.outcome.out_of_memory,
            "The disk was filled.": base.reason is Reason.DISK_FULL,
        }
        return base, [cause for cause, is_so in causes.items() if is_so]

    def _read(self, path: str, limit: int) -> bytes:
        """A file that is over the limit is not even fetched."""
        with suppress(GuestError):
            if self._machine.files.get(path, 0, box=AS_ROOT).size > limit:
                raise BadReport(f"it is larger than {reports.MAX_SIZE >> 20}M")
            return self._machine.files.get(path, limit, box=AS_ROOT).data
        return b""


class Ours(_Scripted):
    def grade(self, content: Iterable[bytes]) -> Result:
        upload = self._receive(content)
        choice = picking.pick(upload.files, self.plan.submit)
        self._guesses += choice.guesses
        lacking = [self._lacking(choice.missing, upload)] * bool(choice.missing)
        if not choice.pairs:
            return self.zero(self._lacking(self.plan.submit, upload), Reason.MISSING_FILE)
        shown = [pair for pair in choice.pairs if self._is_for_the_teacher(pair[1])]
        upload.place(
            {
                STUDENT_ID: [(source, f"{STUDENT_DIR}/{name}") for source, name in choice.pairs],
                USER_ID: [(source, f"{self.plan.directory}/{name}") for source, name in shown],
            }
        )
        ended, printed = self._run()
        base, causes = self._judge(ended)
        found, trouble = self._found(ended, printed)
        if not self.plan.is_proven:
            self._learn(found, trouble, base)
        if not self.plan.report:
            stdout = text.cut(text.clean(printed), self._settings.max_output_size)
            base = base.model_copy(update={"stdout": stdout})
        return self._scored(
            base, found, [*lacking, *causes, *trouble], [n for _, n in choice.pairs]
        )

    def _is_for_the_teacher(self, name: str) -> bool:
        """With `isolate`, the tests' Python is to find no code of the student's."""
        if picking.matching([name], self.plan.report):
            return False
        return not self.plan.isolate or (name in self.plan.submit and not name.endswith(".py"))

    def _run(self) -> tuple[Ended, bytes]:
        plan, machine = self.plan, self._machine
        if plan.isolate and plan.is_proven:
            machine.files.put(f"{PRIVATE_DIR}/trusted", plan.trusted.encode())
        places = {
            "TMPDIR": TEMPORARY_DIR,
            "STUDENT_DIR": STUDENT_DIR,
            "TEACHER_DIR": plan.directory,
        }
        env, limits = machine.env | places, Limits(self._settings.max_processes)
        program = Program(
            (env["SHELL"], "-c", plan.run), env, plan.directory, limits, role="teacher"
        )
        printed, files = Capture(reports.MAX_SIZE + 1), []
        if not plan.report:
            files = [
                machine.streams.null(),
                *map(machine.streams.into, (printed, self._attempt.output)),
            ]
        self._attempt.begin()
        return execute(self._attempt, program, self._seconds, files), printed.head()

    def _found(self, ended: Ended, printed: bytes) -> tuple[list[Found], list[str]]:
        """Return the tests, and why any report could not be read."""
        found: list[Found] = []
        trouble, room = [], reports.MAX_SIZE
        for path in self._report_files() if self.plan.report else ["the output"]:
            try:
                data = (
                    self._read(f"{self.plan.directory}/{path}", room)
                    if self.plan.report
                    else printed
                )
                room -= len(data)
                found += reports.read(data, is_printed=not self.plan.report).tests
            except BadReport as error:
                trouble.append(f"The tests' report cannot be read: {error}.")
        is_by_exit_code = [one.key for one in self.plan.tests] == [("", "")] or not (
            self.plan.is_proven or self.plan.report or found
        )
        if is_by_exit_code:
            has_failed = ended.timed_out or ended.outcome.code
            return [Found("", "failed" if has_failed else "passed")], []
        return found, trouble[:1]

    def _report_files(self) -> list[str]:
        paths = []
        for pattern in self.plan.report:
            if not picking.is_pattern(pattern) and "." in posixpath.basename(pattern):
                paths.append(pattern)
                continue
            pattern += "/*.xml" * (not picking.is_pattern(pattern))
            folder = re.split(r"[^/]*[*?]", pattern)[0]
            listed = self._machine.files.list(f"{self.plan.directory}/{folder}", 5000, box=AS_ROOT)
            paths += picking.matching([folder + entry.path for entry in listed], [pattern])
            paths += [pattern.removesuffix("/*.xml")] * pattern.endswith("/*.xml")
        return list(dict.fromkeys(paths))[:_MOST_REPORTS]

    def _learn(self, found: list[Found], trouble: list[str], base: Result) -> None:
        """This is the model answer."""
        tests = scoring.expectations(found, self.plan.points, self.plan.hidden)
        if not tests:
            raise AssignmentError(
                f"the model answer's run left no test in {', '.join(self.plan.report)}"
                f" ({base.summary}). {' '.join(trouble)}"
            )
        tests = tuple(one.model_copy(update={"name": one.name or "run"}) for one in tests)
        learned = {
            "tests": tests,
            "max_score": scoring.total(one.max_score for one in tests),
            "exit_code": base.exit_code,
            "trusted": text.clean(self._read(f"{PRIVATE_DIR}/learned", 1 << 20)),
        }
        self.plan = self.plan.model_copy(update=learned)

    def _scored(
        self, base: Result, found: list[Found], causes: list[str], files: list[str]
    ) -> Result:
        expected, paired = self.plan.tests, scoring.paired(self.plan.tests, found)
        is_clean = found and all(test.status in ("passed", "skipped") for test in found)
        if is_clean and all(paired) and base.exit_code and self.plan.exit_code == 0:
            paired = [None] * len(expected)  # Somebody else has written this report.
            causes.append(
                f"The report has no failure, but the tests ended with exit code {base.exit_code}."
            )
        elif not any(paired):
            causes.append(self._why_nothing_ran(base, found, files))
        elif not all(paired) and not causes:
            causes.append("The tests ended before all of them had run.")
        tests = scoring.scored(expected, paired)
        score = scoring.total(test.score for test in tests)
        messages = self._messages(expected, paired, found)
        return self._result(base, tests, score, self.plan.max_score or 0, causes, messages)

    @property
    def _has_secrets(self) -> bool:
        return any(one.hidden for one in self.plan.tests)

    def _why_nothing_ran(self, base: Result, found: Sequence[Found], files: list[str]) -> str:
        log = "\n".join([*(test.output for test in found), base.stdout])
        log += text.clean(self._attempt.output.marked())
        if self.plan.isolate:
            with suppress(BadReport):
                log = text.clean(self._read(f"{PRIVATE_DIR}/error", 1 << 16)) or (
                    "" if self._has_secrets else log
                )
        elif self._has_secrets:
            log = feedback.diagnostics(log, files)
        ending = (
            f" The run ended with exit code {base.exit_code}." if base.exit_code is not None else ""
        )
        cause = "No test ran: your code did not compile, or it ended the tests."
        return f"{cause}{ending}\n{feedback.indented(log)}"

    def _messages(
        self, expected: Sequence[Expected], paired: Sequence[Found | None], found: Sequence[Found]
    ) -> dict[str, str]:
        """A traceback quotes the file of the tests, so it is shown only if none is hidden.

        Isolated code knows only what it has been given, so it is kept from quoting a hidden test.
        """
        places = {(test.scope, test.name): place for place, test in enumerate(found)}
        secrets = [places.get(one.key, len(found)) for one in expected if one.hidden]
        first_secret = min(secrets) if secrets and self.plan.isolate else len(found)
        return {
            one.name: test.message if secrets else test.output
            for one, test in zip(expected, paired, strict=True)
            if test and test.status != "passed" and places.get(one.key, 0) < first_secret
        }


class Gradescope(_Scripted):
    def grade(self, content: Iterable[bytes]) -> Result:
        upload, machine = self._receive(content), self._machine
        choice = picking.everything(upload.files, self.plan.submit)
        self._guesses += choice.guesses
        if not choice.pairs:
            return self.zero("You handed in no file.", Reason.MISSING_FILE)
        upload.place(
            {0: [(source, f"/autograder/submission/{name}") for source, name in choice.pairs]}
        )
        machine.files.put("/autograder/submission_metadata.json", self._metadata(), box=AS_ROOT)
        env, limits = as_root(machine.env), Limits(self._settings.max_processes)
        program = Program((env["SHELL"], "-c", self.plan.run), env, "/", limits, role="contained")
        self._attempt.begin()
        base, causes = self._judge(execute(self._attempt, program, self._seconds))
        try:
            report = reports.read(self._read("/autograder/results/results.json", reports.MAX_SIZE))
            if not report.tests and report.score is None:
                raise BadReport("there is none, or it is empty")
        except BadReport as error:
            problem = f"the autograder's results.json cannot be read: {error}"
            # With no model answer to show that it works, nobody can tell whose fault this is.
            if not (causes or (self.plan.is_proven and self.plan.submit)):
                raise AssignmentError(problem) from None
            machine.note(problem)
            return self._scored(base, Report([]), causes or ["Your code ended the tests."])
        return self._scored(base, report, causes)

    def _scored(self, base: Result, report: Report, causes: list[str]) -> Result:
        tests = scoring.as_reported(report.tests)
        score = (
            scoring.total(test.score for test in tests) if report.score is None else report.score
        )
        most = scoring.total(test.max_score for test in tests) or score
        if not self.plan.is_proven:
            self.plan = self.plan.model_copy(
                update={"tests": scoring.as_expected(tests), "max_score": max(most, score)}
            )
        names = {test.name for test in tests}
        absent = [one for one in self.plan.tests if one.name not in names]
        tests += scoring.scored(absent, [None] * len(absent))
        messages = {test.name: test.output for test in tests}
        most = self.plan.max_score or most
        return self._result(base, tests, score, most, [*causes, report.output], messages)

    def _metadata(self) -> bytes:
        job, now = self._task.assignment, datetime.now(UTC).isoformat()
        assert job
        assignment = {
            "id": 1,
            "course_id": 1,
            "title": job.name,
            "release_date": now,
            "due_date": now,
            "late_due_date": None,
            "group_submission": False,
            "group_size": None,
            "total_points": str(float(self.plan.max_score or 0)),
        }
        about = {
            "id": int(self._task.id[:8], 16),
            "created_at": now,
            "submission_method": "upload",
            "users": [{"id": 1, "name": job.student, "email": job.student_id}],
            "assignment": assignment,
            "previous_submissions": [],
        }
        return json.dumps(about).encode()
