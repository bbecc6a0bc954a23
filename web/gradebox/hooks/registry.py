"""Calls the enabled plugins, and keeps their faults from tasks."""

import functools
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import JsonValue, TypeAdapter

from gradebox.hooks.plugin import Context, Plugin, Service, Wait
from gradebox.machine.spec import MachineSpec
from gradebox.settings.model import Settings
from gradebox.settings.plugin_options import plugin_class
from gradebox.tasks.files import TaskFiles
from gradebox.tasks.task import Task

if TYPE_CHECKING:
    import flask

    from gradebox.tasks.grading import Grader

log = logging.getLogger(__name__)
_Answer = TypeVar("_Answer")

_TASK_PATIENCE, _REPORT_PATIENCE = 30, 1
_PAUSE_AFTER_FAULT = 10
_STATUS: TypeAdapter[dict[str, JsonValue]] = TypeAdapter(dict[str, JsonValue])


def _guarded(name: str, call: Callable[[], _Answer], patience: float) -> _Answer | None:
    """Call into a plugin; None if it fails or hangs."""
    answer: Future[_Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        return answer.result(patience)
    except (Exception, SystemExit) as error:
        log.warning("the plugin %s failed: %r", name, error)
        return None


class Plugins:
    def __init__(self, settings: Settings, service: Callable[[str], Service] | None = None) -> None:
        self.enabled: dict[str, Plugin[Any]] = {}
        for name, values in settings.plugins.items():
            if values["enabled"]:
                plugin_type: type[Plugin[Any]] = plugin_class(name)
                options = plugin_type.options_type.model_validate(values)
                context = Context(settings, service(name) if service else None)
                self.enabled[name] = plugin_type(options, context)
        self._working = {name: threading.Lock() for name in self.enabled}

    def equip(self, spec: MachineSpec) -> MachineSpec:
        for name, plugin in self.enabled.items():
            equipped = _guarded(name, functools.partial(plugin.equip, spec), _TASK_PATIENCE)
            spec = equipped if isinstance(equipped, MachineSpec) else spec
        return spec

    def inspect(self, task: Task, files: TaskFiles) -> Callable[[Callable[[], None]], None] | None:
        """If a plugin holds the task back, return a function that waits and calls its argument."""
        waits = {}
        for name, plugin in self.enabled.items():
            wait = _guarded(name, functools.partial(plugin.inspect, task, files), _TASK_PATIENCE)
            if isinstance(wait, Wait):
                waits[name] = wait
        return functools.partial(_await, waits) if waits else None

    def routes(self) -> list["flask.Blueprint"]:
        found = (_guarded(name, p.routes, _TASK_PATIENCE) for name, p in self.enabled.items())
        return [blueprint for blueprint in found if blueprint]

    def with_work(self) -> list[str]:
        return [
            name
            for name, plugin in self.enabled.items()
            if not self._working[name].locked()
            and _guarded(name, plugin.has_work, _REPORT_PATIENCE)
        ]

    def work(self, name: str, grader: "Grader") -> None:
        if name not in self.enabled or not self._working[name].acquire(blocking=False):
            return
        try:
            while self.enabled[name].has_work():
                self.enabled[name].work(grader)
        except Exception as error:
            log.warning("the plugin %s failed: %r", name, error)
            time.sleep(_PAUSE_AFTER_FAULT)
        finally:
            self._working[name].release()

    def status(self) -> dict[str, JsonValue]:
        return {
            name: _guarded(name, functools.partial(_status_of, plugin), _REPORT_PATIENCE)
            for name, plugin in self.enabled.items()
        }


def _status_of(plugin: Plugin[Any]) -> dict[str, JsonValue]:
    return _STATUS.validate_python(plugin.status())


def _await(waits: dict[str, Wait], meanwhile: Callable[[], None]) -> None:
    started = time.monotonic()
    for name, wait in waits.items():
        while _guarded(name, wait.is_over, _TASK_PATIENCE) is False:
            if time.monotonic() - started > wait.timeout:
                break
            meanwhile()
            time.sleep(0.1)
