"""One end of the line. Either end asks, and serves the other's requests while it waits.

A message is a line of JSON: ["ask", REQUEST, ARGUMENTS], ["value" or "error", CHANGES, VALUE], or
["print", STREAM, TEXT]. A request is served by the method `do_REQUEST`.
"""

from __future__ import annotations

import json
import threading
from contextlib import suppress
from typing import IO, Any

from gradebox_isolate import mirrors, values
from gradebox_isolate.mirrors import Handle, handle_of

_LONGEST = 64 << 20


class Broken(Exception):
    """The other end has gone, or talks nonsense."""


class Line:
    def __init__(self, reader: IO[bytes], writer: IO[bytes]) -> None:
        self._reader, self._writer = reader, writer
        self._own: dict[int, Any] = {}
        self._mirrors: dict[int, Any] = {}
        self._turn = threading.RLock()

    def write(self, *message: Any) -> None:
        try:
            self._writer.write(json.dumps(message).encode() + b"\n")
            self._writer.flush()
        except OSError:
            raise Broken from None

    def ask(self, request: str, *args: Any) -> Any:
        __tracebackhide__ = True
        with self._turn:
            table = values.Table(self._describe, self._take)
            self.write("ask", request, table.encode(args))
            is_error, value = self.await_answer(table)
        if is_error:
            raise value
        return value

    def await_answer(self, table: values.Table) -> tuple[bool, Any]:
        while True:
            try:
                kind, first, second = json.loads(self._reader.readline(_LONGEST))
                if kind in ("value", "error"):
                    table.apply(first)
                    value = table.decode(second)
                    if kind == "error" and not isinstance(value, BaseException):
                        value = RuntimeError("an exception that cannot cross")
                    return kind == "error", value
                if kind == "print":
                    self.show(first, second)
                else:
                    self._serve(first, second)
            except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
                raise Broken from error

    def _serve(self, request: str, encoded: Any) -> None:
        table = values.Table(self._describe, self._take)
        method, args = getattr(self, f"do_{request}"), table.decode(encoded)
        table.note_contents()
        try:
            kind, value = "value", method(*args)
        except Broken:
            raise
        except BaseException as error:
            kind, value = "error", self.caught(error)
        self.write(kind, table.changes(), table.encode(value))

    def show(self, stream: str, text: str) -> None:
        raise Broken

    def caught(self, error: BaseException) -> BaseException:
        return error

    def operate(self, mirror: Any, name: str, *args: Any) -> Any:
        return self.ask("special", mirror, name, args, {})

    # Objects that are not plain

    def _describe(self, value: Any) -> Any:
        if handle := handle_of(value):
            return ["yours", self.number_of(handle)]
        self.check_shareable(value)
        if not isinstance(value, type):
            self._own[id(value)] = value
            about = self.about_error(value) if isinstance(value, BaseException) else None
            return ["object", id(value), self._describe_class(type(value)), about]
        return self._describe_class(value)

    def _describe_class(self, kind: type) -> Any:
        if handle := handle_of(kind):
            return ["yours", self.number_of(handle)]
        self._own[id(kind)] = kind
        bases = [self._describe_class(base) for base in kind.__bases__ if base is not object]
        about = [kind.__module__, kind.__name__, bases, mirrors.specials_of(kind), kind.__doc__]
        return [
            "class",
            id(kind),
            *(one if isinstance(one, (str, list)) else None for one in about),
        ]

    def number_of(self, handle: Handle) -> int:
        return handle.number

    def check_shareable(self, value: Any) -> None:
        pass

    def about_error(self, error: BaseException) -> Any:
        args = [one if values.is_plain(one) else repr(one) for one in error.args]
        return [values.Table().encode(args), _text_of(error), self.trace_of(error)]

    def trace_of(self, error: BaseException) -> str:
        return ""

    def _take(self, data: Any) -> Any:
        tag, number = data[:2]
        if tag == "yours":
            return self.own(number)
        if number not in self._mirrors:
            make = self._make_class if tag == "class" else self._make_object
            self._mirrors[number] = make(Handle(self, int(number)), *data[2:])
        return self._mirrors[number]

    def own(self, number: int) -> Any:
        return self._own[number]

    def _make_class(
        self, handle: Handle, module: str, name: str, bases: Any, specials: Any, doc: Any
    ) -> Any:
        if shared := mirrors.shared_exception(str(module), name):
            return shared
        taken = [base for base in map(self._take, bases) if self._may_extend(base)]
        if module == "builtins" and name in ("KeyboardInterrupt", "GeneratorExit"):
            taken = [RuntimeError]
        return mirrors.make_class(handle, name, taken, specials, doc)

    def _may_extend(self, base: Any) -> bool:
        is_class = isinstance(base, type)
        return is_class and bool(
            handle_of(base) or mirrors.shared_exception(base.__module__, base.__name__) is base
        )

    def _make_object(self, handle: Handle, described: Any, about: Any) -> Any:
        kind = self._take(described)
        if not self._may_extend(kind):
            raise ValueError("not a class")
        if not issubclass(kind, BaseException):
            return mirrors.make_object(handle, kind)
        args, text, trace = values.Table().decode(about[0]), str(about[1]), str(about[2])
        error = mirrors.make_object(handle, kind) if handle_of(kind) else _rebuilt(kind, args, text)
        vars(BaseException)["args"].__set__(error, tuple(args))
        if trace:
            object.__getattribute__(error, "__dict__")["__notes__"] = [trace]
        return error

    # Requests

    def do_getattr(self, target: Any, name: str) -> Any:
        return getattr(target, name)

    def do_setattr(self, target: Any, name: str, value: Any) -> None:
        setattr(target, name, value)

    def do_delattr(self, target: Any, name: str) -> None:
        delattr(target, name)

    def do_dir(self, target: Any) -> list[str]:
        return dir(target)

    def do_special(self, target: Any, name: str, args: Any, options: Any) -> Any:
        if name not in mirrors.SPECIAL:
            raise AttributeError(name)
        if name == "__call__":
            return target(*args, **options)
        return getattr(type(target), name)(target, *args)

    def do_copy(self, target: Any, how: str) -> Any:
        import copy

        return copy.deepcopy(target) if how == "deepcopy" else copy.copy(target)


def _text_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return ""


def _rebuilt(kind: Any, args: list[Any], text: str) -> Any:
    """Make a standard exception. Only those of the builtins are sure to take their own `args`."""
    with suppress(Exception):
        if kind.__module__ == "builtins" and str(error := kind(*args)) == text:
            return error
    with suppress(Exception):
        worded: Any = type(kind.__name__, (kind,), {"__str__": lambda _: text})
        worded.__module__ = kind.__module__
        return worded.__new__(worded)
    return RuntimeError(text)
