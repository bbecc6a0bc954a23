"""Assignments, submissions and downloads as the routes give them, and as the client reads them."""

from typing import Literal

from gradebox.assignments.plan import Frozen
from gradebox.tasks.task import TestResult


class Check(Frozen):
    """How one of the assignment's own answers has fared."""

    name: str
    score: float | None
    max_score: float | None
    as_expected: bool


class Assignment(Frozen):
    name: str
    version: str
    state: Literal["preparing", "ready", "failed"]
    log: str = ""
    current: str | None = None
    """The version that tasks get: the last one that became ready."""
    kind: str | None = None
    max_score: float | None = None
    tests: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()
    submissions: int = 0


class Submission(Frozen):
    id: str
    student: str
    student_id: str
    file: str
    accepted_at: float
    task: str
    """The one that has the result."""
    pending: bool = False
    version: str | None = None
    score: float | None = None
    max_score: float | None = None
    previous_version: str | None = None
    previous_score: float | None = None
    marks: str = ""
    """P, F or - for each of its version's tests."""

    @property
    def label(self) -> str:
        return self.student or self.student_id or self.file or self.id[:8]

    @property
    def change(self) -> float:
        """Return what it has gained by the last regrade."""
        if self.score is None or self.previous_score is None:
            return 0
        return round(self.score - self.previous_score, 6)


class Row(Frozen):
    """One student of a download."""

    id: str
    name: str
    task: str = ""
    guesses: tuple[str, ...] = ()
    score: float | None = None
    max_score: float | None = None
    tests: tuple[TestResult, ...] = ()
    feedback: str = ""
    status: str = ""
    reason: str = ""
    error: str = ""
    """Why there is no score."""


class Download(Frozen):
    id: str
    state: Literal["opening", "grading", "done", "failed"]
    layout: str = ""
    done: int = 0
    total: int = 0
    notes: tuple[str, ...] = ()
    students: tuple[Row, ...] = ()
    """Empty until all are done."""
