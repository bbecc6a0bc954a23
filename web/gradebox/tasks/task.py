"""A task and its result, as they are stored."""

import secrets
from enum import StrEnum
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from gradebox.building.facts import FIELD_OF

ID_PATTERN = "[0-9a-f]{32}"
OUTPUTS = (*FIELD_OF.values(), "vm_log")


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"


class Status(StrEnum):
    FINISHED = "finished"
    FAILED = "failed"
    TIMEOUT = "timeout"


class Reason(StrEnum):
    NONE = ""
    OUT_OF_MEMORY = "out_of_memory"
    DISK_FULL = "disk_full"
    BAD_ARCHIVE = "bad_archive"
    NO_TMC_RUN = "no_tmc_run"
    SANDBOX_ERROR = "sandbox_error"
    CANCELLED = "cancelled"


class Task(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str = Field(default_factory=lambda: secrets.token_hex(16))
    image: str
    name: str = ""
    """Of the uploaded file."""
    timeout: float | None = None
    memory: int | None = None
    own_script: bool = False
    """Run the archive's tmc-run even if the image supplies one. For self-tests."""
    token: str = Field(default="", repr=False)
    notify: str | None = Field(default=None, repr=False)
    notify_format: Literal["json", "form"] = "json"
    group: str = ""
    """Groups take turns in the queue."""


class Usage(BaseModel):
    """What tmc-run and all that it started have used."""

    model_config = ConfigDict(frozen=True)

    cpu_seconds: float
    wall_seconds: float
    peak_memory: int
    """In bytes."""

    @property
    def summary(self) -> str:
        times = f"{self.cpu_seconds:.2f} s of CPU in {self.wall_seconds:.2f} s"
        return f"{times}, at most {self.peak_memory / 2**20:.0f} MB of memory"


class Result(BaseModel):
    model_config = ConfigDict(frozen=True)

    status: Status
    exit_code: int | None = None
    reason: Reason = Reason.NONE
    test_output: str = ""
    stdout: str = ""
    stderr: str = ""
    valgrind: str = ""
    validations: str = ""
    vm_log: str = ""
    usage: Usage | None = None
    """None if tmc-run was never started, or the machine could not tell."""

    @property
    def summary(self) -> str:
        code = f", exit code {self.exit_code}" if self.exit_code else ""
        return f"{self.status}{code}{f' ({self.reason})' if self.reason else ''}"

    @classmethod
    def failure(cls, reason: Reason, message: str) -> "Result":
        return cls(status=Status.FAILED, reason=reason, vm_log=f"gradebox: {message}\n")
