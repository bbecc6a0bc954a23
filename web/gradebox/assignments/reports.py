"""Reads test reports into one list. They come from a guest, so they are bounded and hostile."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gradebox import text
from gradebox.assignments.plan import MAX_TESTS
from gradebox.errors import GradeboxError

MAX_SIZE = 8 << 20
"""Of all reports of one run together."""
_MAX_TAGS = 40 * MAX_TESTS
_MAX_NAME = 300
_NOT_XML = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x0*1?[0-9a-fA-F]|0*[12]?\d|0*3[01]);"
)
_TAP_TEST = re.compile(r"(not )?ok(?![^\s#])\s*(\d{1,9}\b)?\s*(?:-(?:\s+|$))?(.*)")
_TAP_DIRECTIVE = re.compile(r"(?i)(?:^|\s)#\s*(skip|todo)")
_TAP_PLAN = re.compile(r"1\.\.(\d{1,9})\s*(?:#.*)?")

Verdict = Literal["passed", "failed", "error", "skipped"]


class BadReport(GradeboxError):
    pass


@dataclass(frozen=True)
class Found:
    name: str
    status: Verdict
    scope: str = ""
    """Its class or suite."""
    message: str = ""
    output: str = ""
    number: int = 0
    score: float | None = None
    max_score: float | None = None
    visibility: str = "visible"


@dataclass(frozen=True)
class Report:
    tests: list[Found]
    score: float | None = None
    output: str = ""
    """What is meant for the student, beside the tests."""


def read(data: bytes, is_printed: bool = False) -> Report:
    """Tell the format by the content. What was printed may have other lines around its TAP."""
    if len(data) > MAX_SIZE:
        raise BadReport(f"it is larger than {MAX_SIZE >> 20}M")
    content = text.decoded(data).strip()
    if content.startswith(("<", "{", "[")):
        try:
            return _bounded(_junit(content) if content[0] == "<" else _json(content))
        except BadReport:
            if not is_printed:
                raise
    return _bounded(Report(_tap(content)))


def _bounded(report: Report) -> Report:
    if len(report.tests) > MAX_TESTS:
        raise BadReport(f"it has more than {MAX_TESTS} tests")
    return report


def _name(value: object) -> str:
    return " ".join(_text(value)[:_MAX_NAME].split())


def _text(value: object) -> str:
    if isinstance(value, list):
        return "\n".join(_text(line) for line in value if isinstance(line, str))
    shown = str(value) if isinstance(value, str | int | float) else ""
    return text.clean(shown.encode(errors="replace"))


# JUnit XML


def _junit(content: str) -> Report:
    if content.count("<") > _MAX_TAGS:
        raise BadReport(f"it has more than {_MAX_TAGS} tags")
    content = re.sub(r"^<\?xml[^>]*>", "", content)
    content = _NOT_XML.sub(lambda found: found[0] if _is_space(found[0]) else "\ufffd", content)
    try:
        root = ElementTree.fromstring(content, forbid_dtd=True)
    except DefusedXmlException:
        raise BadReport("it declares a document type or entities, which are not read") from None
    except ParseError as error:
        raise BadReport(f"it is not XML: {error}") from None
    if root.tag not in ("testsuites", "testsuite"):
        raise BadReport("it is not JUnit XML: it starts with neither testsuites nor testsuite")
    # pytest leaves a case without a name for the test at which it was interrupted.
    return Report([_case(case) for case in root.iter("testcase") if case.get("name")])


def _is_space(found: str) -> bool:
    digits = found[2:-1]
    return bool(digits) and (int(digits[1:], 16) if digits[0] == "x" else int(digits)) in (
        9,
        10,
        13,
    )


def _case(case: Element) -> Found:
    faults = [child for child in case if child.tag in ("failure", "error")]
    skips = case.findall("skipped")
    was_not_run = case.get("status") in ("disabled", "notrun", "skipped") or case.get("result") in (
        "skipped",
        "suppressed",
    )
    status: Verdict = "skipped" if skips or was_not_run else "passed"
    if faults and not (skips and "mayfail" in skips[0].get("message", "")):
        status = "failed" if faults[0].tag == "failure" else "error"
    printed = [child.text or "" for child in case if child.tag in ("system-out", "system-err")]
    said = [(one.get("message", ""), (one.text or "").strip()) for one in (*faults, *skips)]
    whole = [
        body if short.partition("\n")[0] in body else f"{short}\n{body}" for short, body in said
    ]
    return Found(
        name=_name(case.get("name")),
        scope=_name(case.get("classname")),
        status=status,
        message="\n".join(short or body for short, body in said).strip(),
        output="\n".join((*whole, *printed)).strip(),
    )


# TAP


def _tap(content: str) -> list[Found]:
    """Comments and YAML go with the test before them, and subtests with the one after."""
    tests: list[tuple[int, re.Match[str], list[str]]] = []
    ahead: list[str] = []
    planned = None
    for line in re.split(r"\r\n?|\n", content):
        if line.lstrip().lower().startswith("bail out!"):
            break
        if found := _TAP_TEST.match(line):
            tests.append((int(found[2] or (tests[-1][0] + 1 if tests else 1)), found, ahead))
            ahead = []
            if len(tests) > MAX_TESTS:
                break
        elif plan := _TAP_PLAN.fullmatch(line):
            planned = planned or int(plan[1])
        elif ahead or line.startswith("# Subtest"):
            ahead.append(line)
        elif tests and line.startswith(("#", " ")) and not re.match(r"# \w+ +[\d.]+$", line):
            tests[-1][2].append(line)
    inside = (test for test in tests if planned is None or 0 < test[0] <= planned)
    return [_tap_test(*test) for test in inside]


def _tap_test(number: int, found: re.Match[str], lines: list[str]) -> Found:
    directive = _TAP_DIRECTIVE.search(found[3])
    name = re.sub(r"\\([\\#])", r"\1", found[3][: directive.start() if directive else None])
    status: Verdict = "failed" if found[1] else "passed"
    if directive and (directive[1].lower() == "skip" or found[1]):
        status = "skipped"
    output = "\n".join(line.removeprefix("# ") for line in lines if line != "#").strip("\n")
    return Found(_name(name) or f"test {number}", status, "", output, output, number)


# Gradescope's and TMC's JSON


def _json(content: str) -> Report:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise BadReport(f"it is not JSON: {error}") from None
    if isinstance(document, list):
        return Report(list(_tmc(document)))
    if "testResults" in document:
        logs = document.get("logs") if document.get("status") == "COMPILE_FAILED" else None
        said = [*logs.values()] if isinstance(logs, dict) else []
        return Report(list(_tmc(document["testResults"])), output=_text(said))
    if "tests" not in document and "score" not in document:
        raise BadReport("it has neither Gradescope's tests or score, nor TMC's testResults")
    usual = _name(document.get("visibility")) or "visible"
    tests = [_gradescope(n, test, usual) for n, test in enumerate(_maps(document.get("tests")), 1)]
    output = _text(document.get("output")) if usual == "visible" else ""
    return Report(tests, _number(document.get("score")), output)


def _maps(value: object) -> list[dict[str, Any]]:
    return [one for one in value if isinstance(one, dict)] if isinstance(value, list) else []


def _number(value: object) -> float | None:
    try:
        number = float(value) if isinstance(value, int | float | str) else math.nan
    except (ValueError, OverflowError):
        return None
    return number if abs(number) <= 1e12 else None


def _gradescope(position: int, test: dict[str, Any], usual: str) -> Found:
    score, most = _number(test.get("score")), _number(test.get("max_score"))
    falls_short = most is not None and (score or 0) < most
    has_failed = test["status"] != "passed" if test.get("status") else falls_short
    output = _text(test.get("output"))
    return Found(
        name=_name(test.get("name")) or f"test {_name(test.get('number')) or position}",
        status="failed" if has_failed else "passed",
        message=output,
        output=output,
        score=score,
        max_score=most,
        visibility=_name(test.get("visibility")) or usual,
    )


def _tmc(tests: object) -> Iterator[Found]:
    for test in _maps(tests):
        has_passed = test.get("successful", test.get("passed", test.get("status") == "PASSED"))
        failure: Verdict = "error" if test.get("status") == "errored" else "failed"
        message, trace = _text(test.get("message")), test.get("backtrace") or test.get("exception")
        yield Found(
            name=_name(test.get("name") or test.get("methodName")),
            scope=_name(test.get("className")),
            status="passed" if has_passed is True else failure,
            message=message,
            output=f"{message}\n{_text(trace)}".strip(),
        )
