"""Grades a submission to a Kattis problem: compiles it, runs each case, and scores the groups."""

import math
import posixpath
import shlex
import signal
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from gradebox import text
from gradebox.assignments import feedback, languages, scoring
from gradebox.assignments.plan import PRIVATE_DIR, STUDENT_DIR, AssignmentError, Group, Problem
from gradebox.assignments.sitting import Sitting, execute
from gradebox.assignments.upload import step
from gradebox.building.facts import STUDENT_ID
from gradebox.machine.capture import Capture
from gradebox.machine.channel import GuestError
from gradebox.machine.frames import parse
from gradebox.machine.program import Limits, Outcome, Program
from gradebox.tasks.task import Reason, Result, Status, TestResult, Usage

ACCEPTED, WRONG, TOO_SLOW, CRASHED = (
    "accepted",
    "wrong_answer",
    "time_limit_exceeded",
    "run_time_error",
)
_TO_MEASURE = 60
"""Seconds for each case, while the accepted solutions show what the limit should be."""
_VALIDATOR_TIME = 60
_SLOW_CASES_TO_TRY = 2
_OUTPUT = f"{PRIVATE_DIR}/output"
_IS_RIGHT, _IS_WRONG = 42, 43


@dataclass(frozen=True)
class _Case:
    verdict: str
    score: float = 0
    for_student: str = ""
    for_teacher: str = ""


def cases_in(group: Group) -> Iterator[tuple[str, Group]]:
    for part in group.parts:
        yield from cases_in(part) if isinstance(part, Group) else [(part, group)]


def _aggregate(group: Group, scores: list[float], is_accepted: bool) -> float:
    if not scores or (group.aggregation == "pass-fail" and not is_accepted):
        return 0
    if group.aggregation in ("sum", "avg"):
        return math.fsum(scores) / (len(scores) if group.aggregation == "avg" else 1)
    return max(scores) if group.aggregation == "max" else min(scores)


class Kattis(Sitting):
    slowest = 0.0
    """The CPU seconds of its slowest case."""

    @property
    def _problem(self) -> Problem:
        assert self.plan.problem
        return self.plan.problem

    def grade(self, content: Iterable[bytes]) -> Result:
        problem, known = self._problem, self._settings.assignments.languages
        self._cases: dict[str, _Case] = {}
        self._accepted_groups: set[str] = set()
        self._used: list[Outcome] = []
        upload = self._receive(content)
        source = languages.source_of(
            list(upload.files)[:5000], upload.read, known, problem.memory, problem.includes
        )
        if not source:
            wanted = f"a program in any of {', '.join(known)}"
            return self.zero(self._lacking([wanted], upload), Reason.MISSING_FILE)
        self._guesses += source.guesses
        if sum(upload.files[path].size for path, _ in source.pairs) > problem.code:
            return self.zero(f"The code is longer than {problem.code >> 10} KB.")
        upload.place({STUDENT_ID: [(path, f"{STUDENT_DIR}/{name}") for path, name in source.pairs]})
        self._attempt.begin()
        if errors := self._compile(source):
            return self.zero(f"Your code did not compile.\n{feedback.indented(errors)}")
        self._command = source.run
        self._machine.leave_traps_out()
        is_accepted, score = self._judge(problem.root)
        return self._scored(score if problem.is_scored else float(is_accepted))

    @property
    def verdicts(self) -> set[str]:
        return {case.verdict for case in getattr(self, "_cases", {}).values()}

    def _as_student(self, args: tuple[str, ...], limits: Limits) -> Program:
        env = {**self._machine.env, "HOME": STUDENT_DIR, "USER": "student", "LOGNAME": "student"}
        return Program(args, env, STUDENT_DIR, limits, user=STUDENT_ID)

    def _compile(self, source: languages.Source) -> str:
        machine, limits = self._machine, Limits(self._settings.max_processes)
        if source.language in self._problem.includes:
            folder = shlex.quote(f"{self.plan.directory}/include/{source.language}")
            machine.set_up(f"cp -RL --remove-destination {folder}/. {STUDENT_DIR}")
        if not source.compile:
            return ""
        said = Capture(16 << 10)
        files = [machine.streams.null(), *[machine.streams.into(said)] * 2]
        program = self._as_student(source.compile, limits)
        ended = execute(self._attempt, program, self._problem.compile_time, files)
        if ended.outcome.error:
            raise AssignmentError(f"{ended.outcome.error}; the image lacks {source.language}")
        if ended.timed_out:
            return f"It took more than {self._problem.compile_time:g} s."
        return text.clean(said.marked()) or "The compiler failed." if ended.outcome.code else ""

    def _judge(self, group: Group) -> tuple[bool, float]:
        """Return whether a group is accepted, and its score."""
        if not self._accepted_groups.issuperset(group.requires):
            return False, 0
        outcomes = []
        for part in group.parts:
            outcome = self._judge(part) if isinstance(part, Group) else self._try(part, group)
            if isinstance(part, str) or part.counts:
                outcomes.append(outcome)
                if self._problem.is_scored and group.stops and not outcome[0]:
                    break
        forgives = group.forgives and self._problem.is_scored
        is_accepted = (any if forgives else all)(accepted for accepted, _ in outcomes)
        self._accepted_groups |= {group.name} if is_accepted else set()
        return is_accepted, _aggregate(group, [score for _, score in outcomes], is_accepted)

    def _try(self, name: str, group: Group) -> tuple[bool, float]:
        """Where one failure loses all, the rest run for the teacher's sake, unless that is slow."""
        is_scored = self._problem.is_scored
        peers = (case for one, case in self._cases.items() if not is_scored or one in group.parts)
        is_lost = not is_scored or group.aggregation in ("min", "pass-fail")
        if is_lost and sum(case.verdict == TOO_SLOW for case in peers) >= _SLOW_CASES_TO_TRY:
            return False, group.reject_score
        self._cases[name] = case = self._run(name, group)
        return (
            case.verdict == ACCEPTED,
            case.score if case.verdict == ACCEPTED else group.reject_score,
        )

    def _opened(self, path: str) -> int:
        handle = self._machine.streams.new_handle()
        step(self._machine, "open", handle=handle, path=path)
        return handle

    def _run(self, name: str, group: Group) -> _Case:
        problem, machine = self._problem, self._machine
        stem, seconds = f"{self.plan.directory}/data/{name}", problem.time_limit or _TO_MEASURE
        flags, wall_time = problem.case_flags.get(name, group.flags), 2 * seconds + 2
        sizes = {"STACK": problem.memory, "FSIZE": problem.output + 1}
        limits = Limits(64, problem.memory + problem.output, seconds, wall_time, resources=sizes)
        errors, interactor = Capture(0, tail=1000), None
        if problem.is_interactive:
            (stdin, asked), (answered, stdout) = machine.streams.pipe(), machine.streams.pipe()
            validator = self._validator(stem, flags, wall_time + _VALIDATOR_TIME)
            interactor = machine.start(validator, [answered, asked, machine.streams.null()])
        else:
            stdin, (stdout, written) = self._opened(f"{stem}.in"), machine.streams.create(_OUTPUT)
        files = [stdin, stdout, machine.streams.into(errors)]
        ended = execute(
            self._attempt, self._as_student(self._command, limits), wall_time + 5, files
        )
        self._used.append(ended.outcome)
        self.slowest = max(self.slowest, ended.outcome.usage.cpu_ns / 1e9)
        fault = self._fault(ended.outcome, ended.timed_out, seconds, errors)
        if interactor:
            self._attempt.watch(interactor, machine.deadline(_VALIDATOR_TIME))
            code = interactor.kill().code
            if fault and (code != _IS_WRONG or fault.verdict == TOO_SLOW):
                return fault
            return self._validated(_IS_WRONG if code == -signal.SIGPIPE else code, group)
        size = machine.files.get_open(written, 0).size
        machine.streams.close(written)
        if size > problem.output:
            return _Case(WRONG, for_student=f"The output is longer than {problem.output >> 20} MB.")
        return fault or self._check(stem, flags, group)

    def _fault(
        self, outcome: Outcome, timed_out: bool, seconds: float, errors: Capture
    ) -> _Case | None:
        if outcome.error and "No such file" in outcome.error and "/" not in self._command[0]:
            raise AssignmentError(outcome.error)
        if timed_out or outcome.timed_out or outcome.usage.cpu_ns > seconds * 1e9:
            return _Case(TOO_SLOW, for_student=f"The limit is {seconds:g} s.")
        if outcome.code and outcome.out_of_memory:
            return _Case(
                CRASHED, for_student=f"The memory limit is {self._problem.memory >> 20} MB."
            )
        if outcome.code:
            said = text.clean(errors.marked())
            return _Case(CRASHED, for_student=f"Exit code {outcome.shell_code}.\n{said}")
        return None

    def _check(self, stem: str, flags: tuple[str, ...], group: Group) -> _Case:
        machine = self._machine
        if self._problem.validator:
            files = [self._opened(_OUTPUT), *[machine.streams.into(self._attempt.output)] * 2]
            validator = self._validator(stem, flags, _VALIDATOR_TIME)
            ended = execute(self._attempt, validator, _VALIDATOR_TIME, files)
            return self._validated(ended.outcome.code, group)
        try:
            said = parse(
                str, step(machine, "compare", output=_OUTPUT, answer=f"{stem}.ans", flags=flags)
            )
        except GuestError as error:
            if error.code != "EINVAL":
                raise
            raise AssignmentError(str(error)) from None
        return _Case(WRONG, for_student=said[:500]) if said else _Case(ACCEPTED, group.accept_score)

    @property
    def _feedback_folder(self) -> str:
        return f"{PRIVATE_DIR}/feedback-{len(self._cases)}/"

    def _validator(self, stem: str, flags: tuple[str, ...], seconds: float) -> Program:
        problem = self._problem
        self._machine.files.put(f"{self._feedback_folder}judgemessage.txt", b"")
        args = (*problem.validator, f"{stem}.in", f"{stem}.ans", self._feedback_folder, *flags)
        folder = posixpath.join(self.plan.directory, problem.validator_folder)
        return Program(args, self._machine.env, folder, Limits(64, wall_time=seconds))

    def _validated(self, code: int, group: Group) -> _Case:
        def said(name: str) -> str:
            with suppress(GuestError):
                return text.decoded(
                    self._machine.files.get(f"{self._feedback_folder}{name}.txt", 4000).data
                )
            return ""

        if code not in (_IS_RIGHT, _IS_WRONG):
            raise AssignmentError(
                f"the validator ended with {code}, not 42 or 43. {said('judgemessage')}"
            )
        score = group.accept_score
        if code == _IS_RIGHT and self._problem.is_scored:
            try:
                score = float(
                    said("score").strip() or score * float(said("score_multiplier").strip() or 1)
                )
            except ValueError:
                score = math.nan
            if not math.isfinite(score):
                raise AssignmentError("the validator's score is not a number")
        verdict = ACCEPTED if code == _IS_RIGHT else WRONG
        return _Case(verdict, score, said("teammessage"), said("judgemessage"))

    def _scored(self, score: float) -> Result:
        problem, tests, messages = self._problem, [], {}
        listed = list(cases_in(problem.root))
        for name, group in listed:
            case = self._cases.get(name)
            is_right, most = (
                bool(case and case.verdict == ACCEPTED),
                group.accept_score if problem.is_scored else 1,
            )
            earned = 0 if not (case and is_right) else case.score if problem.is_scored else 1
            if case and not is_right:
                messages[name] = f"{_in_words(case.verdict).capitalize()}. {case.for_student}"
            output = f"{messages.get(name, '')}\n{case.for_teacher if case else ''}".strip()
            tests.append(
                TestResult(
                    name=name,
                    status="passed" if is_right else "failed" if case else "skipped",
                    score=round(earned, 6),
                    max_score=round(max(most, earned), 6),
                    output=scoring.shortened(output, len(listed)),
                    visibility="visible" if name.startswith("sample/") else "hidden",
                )
            )
        counts = Counter(case.verdict for case in self._cases.values() if case.verdict != ACCEPTED)
        causes = [
            "; ".join(
                f"{_in_words(one).capitalize()} in {n} of the cases" for one, n in counts.items()
            )
        ]
        usage = Usage(
            cpu_seconds=round(sum(one.usage.cpu_ns for one in self._used) / 1e9, 3),
            wall_seconds=round(sum(one.usage.wall_ns for one in self._used) / 1e9, 3),
            peak_memory=max((one.usage.memory for one in self._used), default=0),
        )
        base = Result(
            status=Status.TIMEOUT if set(counts) == {TOO_SLOW} else Status.FAILED, usage=usage
        )
        most = self.plan.max_score if self.plan.max_score is not None else score
        return self._result(base, tests, round(score, 6), round(most, 6), causes, messages)


def _in_words(verdict: str) -> str:
    return verdict.replace("_", " ")
