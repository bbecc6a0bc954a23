"""From a report's tests to scores. These are pure functions."""

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from gradebox import text
from gradebox.assignments.plan import AssignmentError, Expected
from gradebox.assignments.reports import Found
from gradebox.tasks.task import TestResult

_WORST_FIRST = ("error", "failed", "skipped", "passed")
_ALL_OUTPUT, _MOST_OUTPUT = 2 << 20, 20_000


def total(scores: Iterable[float]) -> float:
    return round(math.fsum(scores), 6)


def merged(found: Iterable[Found]) -> dict[tuple[str, str], Found]:
    """A test that stands twice has passed only if it has both times. TAP's may share a name."""
    tests: dict[tuple[str, str], Found] = {}
    for test in found:
        if (twin := tests.get((test.scope, test.name))) and twin.number != test.number:
            test = dataclasses.replace(test, name=f"{test.name} ({test.number})")
        twin = tests.get(key := (test.scope, test.name), test)
        tests[key] = min(twin, test, key=lambda one: _WORST_FIRST.index(one.status))
    return tests


def _names(test: Found) -> list[str]:
    """List what a teacher might call it: test_a, test_a[1], Class.test_a, Class, and so on."""
    parts = re.split(r"[.:/ ]+", test.scope) if test.scope else []
    owns = dict.fromkeys((test.name, re.sub(r"\s*[\[(].*", "", test.name)))
    owns |= dict.fromkeys(
        re.split(r"[. ]", name)[-1] for name in owns if "." in name and "[" not in name
    )
    dotted = [".".join((*parts[start:], own)) for own in owns for start in range(len(parts))]
    return [*owns, *dotted, *parts, test.scope]


def _first_match(test: Found, patterns: Iterable[str]) -> str | None:
    """A name that is written out goes before any pattern."""
    names, written = (
        _names(test),
        {one: one.replace(".py::", ".").replace("::", ".") for one in patterns},
    )
    exact = (one for name in names for one, plain in written.items() if name in (one, plain))
    loose = (one for one, plain in written.items() if any(fnmatchcase(n, plain) for n in names))
    return next(exact, None) or next(loose, None)


def expectations(
    found: Iterable[Found], points: Mapping[str, float], hidden: Sequence[str]
) -> tuple[Expected, ...]:
    """List the tests, from the model answer's report. What it skips is left out."""
    tests = [test for test in merged(found).values() if test.status != "skipped"]
    for key, patterns in (("points", points), ("hidden", hidden)):
        for pattern in patterns:
            if tests and not any(_first_match(test, [pattern]) for test in tests):
                names = ", ".join(test.name for test in tests[:20])
                raise AssignmentError(f"{key}: {pattern} matches no test; there are: {names}")
    counts = Counter(test.name for test in tests)
    return tuple(
        Expected(
            name=f"{test.scope}.{test.name}" if counts[test.name] > 1 else test.name,
            key=(test.scope, test.name),
            number=test.number,
            max_score=points[worth] if (worth := _first_match(test, points)) else _own_worth(test),
            hidden=bool(_first_match(test, hidden)) or test.visibility != "visible",
        )
        for test in tests
    )


def as_expected(tests: Iterable[TestResult]) -> tuple[Expected, ...]:
    """List the tests of a result that was scored by rules of its own."""
    return tuple(
        Expected(
            name=t.name, key=("", t.name), max_score=t.max_score, hidden=t.visibility != "visible"
        )
        for t in tests
    )


def _own_worth(test: Found) -> float:
    return 1 if test.max_score is None else max(0, test.max_score)


def paired(expected: Sequence[Expected], found: Iterable[Found]) -> list[Found | None]:
    """Find each in a report. A TAP test whose description has changed is found by its number."""
    tests, keys = merged(found), {one.key for one in expected}
    strays = {test.number: test for key, test in tests.items() if test.number and key not in keys}
    failed = {test.number: test for test in strays.values() if test.status != "passed"}
    return [
        failed.get(one.number) or tests.get(one.key) or strays.get(one.number) for one in expected
    ]


def _share(test: Found) -> float:
    if test.score is not None and test.max_score:
        return min(1, max(0, test.score / test.max_score))
    return test.status == "passed"


def shortened(output: str, count: int) -> str:
    return text.cut(output, min(_MOST_OUTPUT, _ALL_OUTPUT // max(1, count)))


def scored(expected: Sequence[Expected], found: Sequence[Found | None]) -> list[TestResult]:
    return [
        TestResult(
            name=one.name,
            status=test.status if test else "missing",
            score=round(one.max_score * _share(test), 6) if test else 0,
            max_score=one.max_score,
            output=shortened(test.output, len(expected)) if test else "",
            visibility="hidden" if one.hidden else "visible",
        )
        for one, test in zip(expected, found, strict=True)
    ]


def as_reported(found: Sequence[Found]) -> list[TestResult]:
    """Take Gradescope's word for each score."""
    seen: Counter[str] = Counter()
    results = []
    for test in found:
        seen[test.name] += 1
        results.append(
            TestResult(
                name=test.name + (f" ({seen[test.name]})" if seen[test.name] > 1 else ""),
                status=test.status,
                score=test.score or 0,
                max_score=(test.score or 0) if test.max_score is None else test.max_score,
                output=shortened(test.output, len(found)),
                visibility=test.visibility,
            )
        )
    return results
