"""Reports as the real tools write them. Surefire's is read in test_forging.py, and Node's TAP in
test_kinds.py."""

import contextlib
import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gradebox.assignments import reports, scoring
from gradebox.assignments.reports import BadReport
from tests.support.archives import script
from tests.support.assignments import hand_in, ready


def verdicts(data, **options):
    tests = scoring.merged(reports.read(data, **options).tests).values()
    return {test.name: test.status for test in tests}


def test_pytest(tmp_path):
    (tmp_path / "test_a.py").write_text("""
import pytest
@pytest.fixture
def late():
    yield
    raise OSError
@pytest.mark.parametrize("n", [1, 2])
def test_n(n): assert n == 1, "\\x1b ä"
def test_late(late): pass
@pytest.mark.xfail
def test_x(): assert 0
def test_stopped(): raise KeyboardInterrupt
""")
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-c/dev/null",
            "-pno:cacheprovider",
            "--junitxml=r.xml",
            "test_a.py",
        ],
        cwd=tmp_path,
    )
    assert verdicts((tmp_path / "r.xml").read_bytes()) == {
        "test_n[1]": "passed",
        "test_n[2]": "failed",
        "test_late": "error",
        "test_x": "skipped",
    }


def test_googletest(tmp_path):
    (tmp_path / "a.cc").write_text("""#include <gtest/gtest.h>
        TEST(A, Passes) { EXPECT_EQ(1, 1); }
        TEST(A, Twice) { EXPECT_EQ(1, 2); EXPECT_EQ(3, 4); }
        TEST(A, DISABLED_Off) {}
        TEST(B, Skips) { GTEST_SKIP(); }""")
    build = "g++ a.cc -lgtest -lgtest_main && ./a.out --gtest_output=xml:r.xml"
    subprocess.run(build, shell=True, cwd=tmp_path)
    data = (tmp_path / "r.xml").read_bytes()
    assert verdicts(data) == {
        "Passes": "passed",
        "Twice": "failed",
        "DISABLED_Off": "skipped",
        "Skips": "skipped",
    }
    expected = scoring.expectations(reports.read(data).tests, {"A.*": 2, "A.Twice": 5}, ["Twice"])
    assert [(one.max_score, one.hidden) for one in expected] == [(2, False), (5, True)]


def test_perls_tap(grade):
    tests = """use Test::More;
        ok 1, 'case #1'; is 1, 2, 'differs'; ok 1;
        SKIP: { skip 'why', 1 } TODO: { local $TODO = 'later'; ok 0, 'planned' }
        subtest inner => sub { ok 1; ok 0; done_testing };
        BAIL_OUT 'enough'"""
    printed = grade(
        script("perl t > stdout.txt 2>&1; echo ok 7 - after >> stdout.txt", t=tests)
    ).stdout
    assert verdicts(printed.replace("\n", "\r\n").encode(), is_printed=True) == {
        "case #1": "passed",
        "differs": "failed",
        "test 3": "passed",
        "test 4": "skipped",
        "planned": "skipped",
        "inner": "failed",
    }
    assert "expected: '2'" in reports.read(printed.encode()).tests[1].output


@pytest.mark.parametrize(
    "document",
    [
        {
            "status": "TESTS_FAILED",
            "testResults": [{"name": "a", "successful": True}, {"name": "b", "successful": False}],
        },
        [
            {"className": "C", "methodName": "a", "status": "PASSED"},
            {"methodName": "b", "status": "FAILED"},
        ],
        [
            {"name": "a", "status": "passed", "passed": True},
            {"name": "b", "status": "failed", "passed": False},
        ],
        {
            "tests": [
                {"name": "a", "score": 2, "max_score": 2},
                {"name": "b", "score": 1, "max_score": 2},
            ]
        },
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tmcs_and_gradescopes_json(document, encoding):
    assert verdicts(json.dumps(document).encode(encoding)) == {"a": "passed", "b": "failed"}


def test_a_test_that_is_reported_twice_or_beyond_the_plan_gains_nothing():
    model = scoring.expectations(
        reports.read(b"ok 1 - a\nok 2 - a\nok 3 - b = 1\n1..3").tests, {}, []
    )
    found = reports.read(
        b"1..3\nok 1 - a\nnot ok 1 - a\nok 2 - a\nok 3 - b = 1\nnot ok 3 - b = 2\nok 4"
    ).tests
    assert [test.score for test in scoring.scored(model, scoring.paired(model, found))] == [0, 1, 0]


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
HOSTILE = {
    "entities": f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><testsuite name="&e12;"/>',
    "more than 200000 tags": "<testsuite>" + "<a>" * 300_000,
    "more than 5000 tests": "ok\n" * 100_000,
    "not JSON": "[" * 100_000,
}


@pytest.mark.parametrize("cause", HOSTILE)
def test_a_hostile_report_is_refused(cause):
    with pytest.raises(BadReport, match=cause):
        reports.read(HOSTILE[cause].encode())


def test_an_oversized_report_is_not_even_fetched(service):
    files = {
        "assignment.yml": "run: bash make.sh\nreport: r.tap",
        "solution/make.sh": "echo ok > r.tap",
    }
    ready(service, "huge", files)
    result = hand_in(service, "huge", {"make.sh": "echo ok > r.tap; truncate -s 500G r.tap"})
    assert result.score == 0 and "larger than 8M" in result.feedback


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                [
                    "tests",
                    "score",
                    "max_score",
                    "name",
                    "status",
                    "testResults",
                    "logs",
                    "visibility",
                ]
            ),
            inner,
        )
    ),
)
PIECES = [
    "ok",
    "not ok",
    " 1",
    "1..",
    "#",
    " SKIP",
    "\n",
    "<testsuite>",
    "</testsuite>",
    "<testcase name='a'/>",
    "&#1;",
    "\0",
]


@settings(max_examples=60)
@given(JSON.map(json.dumps) | st.lists(st.sampled_from(PIECES)).map("".join))
def test_anything_is_read_or_refused(content):
    with contextlib.suppress(BadReport):
        for test in scoring.as_reported(reports.read(content.encode()).tests):
            assert json.loads(test.model_dump_json())["score"] is not None
