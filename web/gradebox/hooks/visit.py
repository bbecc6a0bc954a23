"""What the plugins do for one task, and whether they have let it down."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from gradebox.errors import Unavailable
from gradebox.hooks.guard import TASK_PATIENCE, await_all, guarded
from gradebox.hooks.plugin import Attendant, Plugin, Wait
from gradebox.machine.machine import Machine
from gradebox.machine.spec import MachineSpec
from gradebox.tasks.files import TaskFiles
from gradebox.tasks.hooks import HeldBack, Waiting
from gradebox.tasks.task import Result, Status, Task


class Visit:
    def __init__(
        self,
        task: Task,
        plugins: Mapping[str, Plugin[Any]],
        equip: Callable[[MachineSpec, Callable[[str], None]], MachineSpec],
        inspect: Callable[[Task, TaskFiles], Waiting | None],
        handicap: str = "",
    ) -> None:
        """With a `handicap`, a task can pass but cannot be blamed for failing."""
        self._task, self._equip, self._inspect, self._handicap = task, equip, inspect, handicap
        self._is_inspected = False
        self._attendants: dict[str, Attendant] = {}
        for name, plugin in plugins.items():
            if found := self._call(name, functools.partial(plugin.attend, task)):
                self._attendants[name] = found

    def _blame(self, name: str) -> None:
        self._handicap = self._handicap or f"the plugin {name} failed"

    def _call(self, name: str, call: Callable[[], Any]) -> Any:
        def explained() -> tuple[Any]:
            try:
                return (call(),)
            except Unavailable as error:
                self._handicap = self._handicap or str(error)
                return (None,)

        if not (answer := guarded(name, explained, TASK_PATIENCE)):
            self._blame(name)
        return answer and answer[0]

    def _ask_all(self, question: Callable[[Attendant], object]) -> None:
        answers = {
            name: self._call(name, functools.partial(question, attendant))
            for name, attendant in self._attendants.items()
        }
        if waits := {name: wait for name, wait in answers.items() if isinstance(wait, Wait)}:
            raise HeldBack(functools.partial(await_all, waits))

    def equip(self, spec: MachineSpec) -> MachineSpec:
        return self._equip(spec, self._blame)

    def before(self, machine: Machine) -> None:
        if not self._is_inspected:
            self._is_inspected = True
            if waiting := self._inspect(self._task, TaskFiles(machine)):
                raise HeldBack(waiting)
        self._ask_all(lambda attendant: attendant.begin(machine))

    def during(self) -> None:
        self._ask_all(lambda attendant: attendant.check())

    def after(self, result: Result) -> None:
        self._ask_all(lambda attendant: attendant.review(result))
        if self._handicap and result.status is not Status.FINISHED:
            raise Unavailable(f"the task did not pass, but {self._handicap}")

    def close(self) -> None:
        self._ask_all(lambda attendant: attendant.close())
