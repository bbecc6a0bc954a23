"""Guesses, from the machines that were asked for lately, which will be asked for next."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from gradebox.errors import GradeboxError
from gradebox.machine.spec import MachineSpec

Recipe = Callable[[], MachineSpec]
"""Gives a spec as it would be now. An image or a plugin's disk may have changed since."""

_REMEMBERED, _REMEMBERED_FOR = 32, 600


@dataclass(frozen=True)
class _Request:
    spec: MachineSpec
    recipe: Recipe
    at: float


class Demand:
    def __init__(self, usual: Recipe) -> None:
        self._usual = usual
        self._history: deque[_Request] = deque(maxlen=_REMEMBERED)

    def note(self, spec: MachineSpec, recipe: Recipe) -> None:
        self._history.append(_Request(spec, recipe, time.monotonic()))

    def next(self, count: int) -> list[MachineSpec]:
        """Expect after each what followed it last time. After a new one, expect it or the usual."""
        past = [one for one in self._history.copy() if time.monotonic() - one.at < _REMEMBERED_FOR]
        if not past:
            return [self._usual()] * count
        expected, last = [], past[-1]
        for place in range(count):
            seen = [n for n, one in enumerate(past[:-1]) if one.spec == last.spec]
            if seen:
                last = past[seen[-1] + 1]
            is_usuals_turn = not seen and place % 2 == 0
            expected.append(self._usual if is_usuals_turn else last.recipe)
        specs = {recipe: self._tried(recipe) for recipe in set(expected)}
        return [specs[recipe] for recipe in expected]

    def _tried(self, recipe: Recipe) -> MachineSpec:
        try:
            return recipe()
        except GradeboxError:
            return self._usual()
