"""Where plugins have a say in grading. `gradebox.hooks` fills these in."""

from collections.abc import Callable
from typing import Protocol

from gradebox.machine.machine import Machine
from gradebox.machine.spec import MachineSpec
from gradebox.tasks.task import Result, Task

Waiting = Callable[[Callable[[], None]], None]
"""Waits, and calls its argument a few times a second meanwhile."""


class HeldBack(Exception):
    """The task is to give up its machine, wait, and start afresh."""

    def __init__(self, wait: Waiting) -> None:
        self.wait = wait


class Visit(Protocol):
    """Follows one task. `before`, `during` and `after` a run, it may raise HeldBack."""

    def equip(self, spec: MachineSpec) -> MachineSpec: ...

    def before(self, machine: Machine) -> None: ...

    def during(self) -> None: ...

    def after(self, result: Result) -> None:
        """Raise Unavailable if the result is a plugin's fault."""

    def close(self) -> None: ...


class Hooks(Protocol):
    def equip(self, spec: MachineSpec) -> MachineSpec: ...

    def visit(self, task: Task, in_use: bool = True) -> Visit: ...
