"""What the three kinds of assignment are read into."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from gradebox.errors import GradeboxError

STUDENT_DIR = "/home/student"
PRIVATE_DIR = "/run/gradebox"
"""The teacher's alone, as the working folder is."""
TEMPORARY_DIR = "/run/gradebox-tmp"
MAX_TESTS = 5000


class AssignmentError(GradeboxError):
    """The assignment is at fault, so the student gets no score."""


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Expected(Frozen):
    """A test that the model answer has passed."""

    name: str
    key: tuple[str, str]
    """Its class and its name, as the report has them."""
    number: int = 0
    max_score: float
    hidden: bool


class Group(Frozen):
    """Of a Kattis package's test cases."""

    name: str
    parts: tuple["Group | str", ...]
    """Groups, and cases by their path under data/."""
    flags: tuple[str, ...] = ()
    accept_score: float = 1
    reject_score: float = 0
    aggregation: Literal["sum", "avg", "min", "max", "pass-fail"] = "sum"
    stops: bool = False
    """At the first part that is not accepted."""
    forgives: bool = False
    """It is accepted if any of its parts is."""
    counts: bool = True
    requires: tuple[str, ...] = ()


class Problem(Frozen):
    """What only a Kattis package has."""

    root: Group
    is_scored: bool
    is_interactive: bool
    validator: tuple[str, ...] = ()
    validator_folder: str = ""
    validator_scores: bool = False
    case_flags: dict[str, tuple[str, ...]] = {}
    includes: dict[str, tuple[str, ...]] = {}
    """By language: the files that are copied over a submission."""
    time_limit: float | None
    time_multiplier: float
    time_resolution: float
    memory: int
    output: int
    code: int
    compile_time: float


class Plan(Frozen):
    kind: Literal["gradebox", "gradescope", "kattis"]
    image: str
    directory: str = "/tmc"
    timeout: float | None = None
    memory: int | None = None
    submit: tuple[str, ...] = ()
    run: str = ""
    report: tuple[str, ...] = ()
    """Patterns of files. Without any, the report is what `run` prints."""
    points: dict[str, float] = {}
    hidden: tuple[str, ...] = ()
    isolate: dict[str, str] = {}
    """By module: the folder that it lies in."""
    problem: Problem | None = None

    # What the model answer has shown.
    is_proven: bool = False
    tests: tuple[Expected, ...] = ()
    max_score: float | None = None
    exit_code: int | None = None
    trusted: str = ""
    """See rootfs/runners/gradebox_isolate/teacher.py."""
