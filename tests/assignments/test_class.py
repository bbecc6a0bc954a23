"""From a class's download to the gradebook."""

import csv
import io
import json
import signal
import subprocess

import pytest
from selenium.webdriver.common.by import By

from gradebox.assignments import layouts, picking
from gradebox.assignments.gradebooks import Gradebook
from gradebox.assignments.upload import File
from gradebox.assignments.views import Row
from gradebox.errors import GradeboxError
from tests.support.archives import script
from tests.support.assignments import MEDIAN, MEDIANS_FILES, UPPER_MIDDLE, ready, written, zipped
from tests.support.browser import chromium
from tests.support.service import ENV, GRADEBOX, Service, gradebox, write_settings
from tests.support.waiting import until

MOODLE = zipped(
    {
        "Åsa Öberg_11_assignsubmission_file/median.py": MEDIAN,
        "Bob <b>_12_assignsubmission_file_/week 1.zip": zipped(
            {"in.zip": zipped({"src/Median.PY": UPPER_MIDDLE})}
        ),
        "=cmd()_13_assignsubmission_onlinetext/onlinetext.html": "<p>sorry",
    }
)
WORKSHEET = """\
Identifier,"Full name",Status,Grade,"Maximum grade","Last modified (grade)","Feedback comments"
"Participant 11","Åsa Öberg",Submitted,,14.00,-,
"Participant 12",Bob,Submitted,,14.00,-,
"Participant 14",Dan,"No submission",3.00,14.00,-,kept
"""
ATTEMPT = "HW_1_a_lee_attempt_2026-01-0{}-10-00-00"
DOWNLOADS = {
    "Moodle": (
        {"Ada L_7_assignsubmission_file_my_median.py": ""},
        [("7", "Ada L", ["my_median.py"])],
    ),
    "Canvas": (
        {
            "lovelaceada_LATE_7_90_median-2.py": "",
            "lovelaceada_7_80_a_b.txt": "",
            "LATE_anon_Xy3Zq_5_m.py": "",
        },
        [("Xy3Zq", "anon", ["m.py"]), ("7", "lovelaceada", ["a_b.txt", "median-2.py"])],
    ),
    "Blackboard": (
        {
            f"{ATTEMPT.format(1)}_old.py": "",
            f"{ATTEMPT.format(1)}.txt": "Name: Ann Lee (a_lee)\r\n",
            f"{ATTEMPT.format(2)}_m20x.py": "",
            f"{ATTEMPT.format(2)}.txt": "Name: Ann Lee (a_lee)\r\nFiles:\r\n"
            "\tOriginal filename: m x.py\r\n"
            f"\tFilename: {ATTEMPT.format(2)}_m20x.py\r\n",
        },
        [("a_lee", "Ann Lee", ["m x.py"])],
    ),
    "Gradescope": (
        {
            "assignment_1_export/submission_5/median.py": "",
            "assignment_1_export/submission_metadata.yml": "submission_5:\n"
            "  :results: {tests: [{name: a}]}\n"
            "  :submitters:\n  - :name: Ada\n    :sid: '007'\n  - {':name': Bob, ':email': b@x}\n",
        },
        [("007", "Ada", ["median.py"])],
    ),
    "a folder for each student": (
        {
            "class/notes.txt": "",
            "class/bob.zip": "",
            "class/ada/a/median.py": "",
            "class/cy.py": "",
        },
        [("ada", "ada", ["a/median.py"]), ("bob", "bob", ["bob.zip"]), ("cy", "cy", ["cy.py"])],
    ),
    "one submission": (
        {"median.py": "", "lib/x.py": ""},
        [("ada", "ada", ["median.py", "lib/x.py"])],
    ),
}


@pytest.mark.parametrize("layout", DOWNLOADS)
def test_whose_files_are_whose(layout):
    files, expected = DOWNLOADS[layout]
    found = layouts.split(
        list(files), lambda path, _: files[path].encode(), ["median.py"], "ada.zip"
    )
    assert found.layout == layout
    assert [
        (one.id, one.name, [name for _, name in one.pairs]) for one in found.students
    ] == expected


@pytest.mark.parametrize(
    ("given", "submit", "taken", "guess"),
    [
        (["median.py", "notes.py"], ["median.py"], ["median.py"], None),
        (["a/b/median.py"], ["median.py"], ["a/b/median.py"], "took the files from a/b/"),
        (
            ["median-1.py", "median-2.py"],
            ["median.py"],
            ["median-2.py"],
            "ambiguous: took median-2.py for median.py, and not median-1.py",
        ),
        (["median.py", "median (1).py"], ["median.py"], ["median.py"], "ambiguous"),
        (["MEDIAN.py.txt"], ["median.py"], ["MEDIAN.py.txt"], "took MEDIAN.py.txt for median.py"),
        (["hw.py", "test_median.py"], ["median.py"], ["hw.py"], "took hw.py for median.py"),
        (["a.py", "b.py"], ["median.py"], [], None),
        (
            ["x/a.py", "x/conftest.py", "x/test_a.py"],
            ["*.py"],
            ["x/a.py"],
            "took the files from x/",
        ),
        (["A.java", "ATest.java"], ["src/**/*.java"], ["A.java"], "took A.java for src/A.java"),
    ],
)
def test_each_guess_is_told(given, submit, taken, guess):
    choice = picking.pick(dict.fromkeys(given, File(1)), submit)
    assert [source for source, _ in choice.pairs] == taken
    assert choice.guesses[0].startswith(guess) if guess else not choice.guesses


def cells(data):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


ROWS = [
    Row(id="11", name="Åsa", score=3.5, max_score=7, feedback="a < b"),
    Row(id="14", name="Dan"),
    Row(id="9", name="Eve"),
]
FINNISH = "Tunniste;Nimi;Arvio;Enimmäisarvosana;Muokattu;Palaute\nOsallistuja11;Åsa;;14,00;-;\n"


@pytest.mark.parametrize(
    "saved",
    [
        WORKSHEET.encode("utf-8-sig"),
        WORKSHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        f"sep=;\nWeek 1;;;\n\n{WORKSHEET.replace(',', ';')};;;;\n".encode("cp1252"),
    ],
)
def test_moodles_worksheet_as_people_save_it(saved):
    content, notes = Gradebook(saved, "median").filled(ROWS)
    _, asa, bob, dan = cells(content)
    assert asa == [
        "Participant 11",
        "Åsa Öberg",
        "Submitted",
        "7",
        "14.00",
        "-",
        "<pre>a &lt; b</pre>",
    ]
    assert (bob[3], dan[3], dan[6], notes) == (
        "",
        "3.00",
        "kept",
        ["Eve (9) is not in the gradebook"],
    )


def test_a_translated_worksheet_and_canvass_gradebook():
    half = Row(id="11", name="Åsa", score=1, max_score=4)
    assert cells(Gradebook(FINNISH.encode(), "median").filled([half])[0])[1][2] == "3,5"
    canvas = b'Student,ID,Section,Quiz (1),Week 2: Median (2)\n"    Points Possible",,,5,10\n'
    canvas += b'"O, A",11.0,A,4,\n'
    assert cells(Gradebook(canvas, "median").filled(ROWS)[0])[2] == ["O, A", "11.0", "A", "4", "5"]
    with pytest.raises(GradeboxError, match=r"--column; it has: Quiz \(1\)"):
        Gradebook(canvas, "mean")
    with pytest.raises(GradeboxError, match="save it as CSV"):
        Gradebook(zipped({}).replace(b"\5\6", b"\3\4"), "median")


@pytest.mark.parametrize(
    ("saved", "grade"),
    [
        ("Identifier,Maximum grade,Grade,ID number\nParticipant 11,20,,1234", "5"),
        ("Identifier,Full name,Grade,Maximum grade\nParticipant 11,A,,2.00E+01", "5"),
        ('Identifier,Full name,Grade,Maximum grade\nParticipant 11,A,,"1,002.00"', "250.5"),
        ("Identifier;Full name;Grade;Maximum grade\nParticipant 11;A;;1 002,00", "250,5"),
        ("Identifier,Group,Grade,Maximum grade\nParticipant 7,B,,20\nParticipant 11,A,,", "5"),
        ("ID,Student,Median (2)\n,Points Possible,20\n11,A,", "5"),
        ("Student,ID,Median (2)\n,,Manual Posting\nMögliche Punkte,,20\nA,11,", "5"),
        ("Student,ID,Median (2)\nB,7,3\nPoints Possible,,20\nA,11,", "5"),
    ],
)
def test_a_score_is_scaled_wherever_and_however_the_maximum_is_written(saved, grade):
    quarter = Row(id="11", name="A", score=1, max_score=4)
    content, notes = Gradebook(saved.encode(), "median").filled([quarter])
    assert (cells(content)[-1][2], notes) == (grade, [])


def test_a_gradebook_without_a_maximum_gets_plain_scores_and_a_note():
    quarter = Row(id="11", name="A", score=1, max_score=4)
    content, [note] = Gradebook(b"Student,ID,Median (2)\nA,11,\nSum,,9", "median").filled([quarter])
    assert cells(content)[1] == ["A", "11", "1"]
    assert "not scaled" in note


def test_one_command_without_a_service_and_again_after_ctrl_c(tmp_path):
    write_settings(tmp_path)
    written(tmp_path / "median", MEDIANS_FILES | {"wrong/5-upper/median.py": UPPER_MIDDLE})
    written(tmp_path, {"class.zip": MOODLE, "sheet.csv": WORKSHEET})
    command, log = ["grade", "median", "class.zip"], tmp_path / "state/grade/log"
    with subprocess.Popen([*GRADEBOX, *command], cwd=tmp_path, env=ENV) as first:
        until(lambda: first.poll() is not None or (log.exists() and " of 7" in log.read_text()))
        first.send_signal(signal.SIGINT)
    graded_before = log.read_text().count(" of 7")
    options = ("--csv", "--feedback", "out", "--gradebook", "sheet.csv")
    done = gradebox(*command, *options, cwd=tmp_path, text=False)
    assert done.returncode == 0 and graded_before + log.read_text().count(" of 7") == 3
    assert cells(done.stdout) == [
        [
            "id",
            "name",
            "score",
            "max_score",
            "test_odd",
            "test_even",
            "test_empty",
            "test_secret_negative",
        ],
        ["13", "'=cmd()", "0", "7", "0", "0", "0", "0"],
        ["12", "Bob <b>", "4", "7", "1", "0", "0", "3"],
        ["11", "Åsa Öberg", "7", "7", "1", "2", "1", "3"],
    ]
    assert b"took week 1.zip/in.zip/src/Median.PY for median.py" in done.stderr
    assert [line[3] for line in cells((tmp_path / "sheet-graded.csv").read_bytes())[1:]] == [
        "14",
        "8",
        "3.00",
    ]
    assert (tmp_path / "out" / "Bob_b_12.txt").read_text().startswith("Score: 4 of 7")
    checked = gradebox("assignment", "check", "median", cwd=tmp_path)
    assert (checked.returncode, checked.stdout) == (
        1,
        "ok   solution: 7 of 7\nFAIL wrong/5-upper: 4 of 7\n",
    )


def test_a_plain_task_stays_as_it_was_and_submit_points_to_grade(service, receiver, tmp_path):
    plain = receiver.wait(service.submit(script("true"), notify=receiver.url)).fields
    assert not {"score", "max_score", "tests", "feedback", "guesses"} & plain.keys()
    (tmp_path / "class.zip").write_bytes(MOODLE)
    assert (
        "gradebox grade"
        in gradebox("submit", "class.zip", "--url", service.url, cwd=tmp_path).stderr
    )


def test_the_page_a_regrade_and_a_backup(tmp_path, stack, receiver):
    service = stack.enter_context(Service(tmp_path / "old", warm_instances=0, archive_ttl=0))
    browser = stack.enter_context(chromium())
    files = written(tmp_path, {"median.zip": zipped(MEDIANS_FILES), "class.zip": MOODLE})

    def await_element(name):
        return until(lambda: browser.find_elements(By.ID, name), 120)[0]

    browser.get(service.url)
    browser.find_element(By.NAME, "name").send_keys("median")
    browser.find_elements(By.NAME, "file")[1].send_keys(str(files / "median.zip"))
    browser.find_elements(By.TAG_NAME, "button")[1].click()
    await_element("grade")
    browser.find_element(By.NAME, "file").send_keys(str(files / "class.zip"))
    await_element("grade").click()
    table = service.get(await_element("csv").get_attribute("href").removeprefix(service.url))
    assert [line[2] for line in cells(table.content)] == ["score", "0", "4", "7"]
    browser.find_element(By.LINK_TEXT, "median").click()
    assert len(await_element("histogram").find_elements(By.TAG_NAME, "rect")) == 3
    assert await_element("rates").text.split()[:4] == ["test_odd", "67%", "test_even", "33%"]
    browser.find_element(By.LINK_TEXT, "Bob <b>").click()
    assert (
        await_element("score").text == "4 of 7"
        and "test_secret_negative" in await_element("tests").text
    )

    first = service.get("/assignments/median.json").json()["version"]
    assert ready(service, "median", zipped(MEDIANS_FILES)).version == first
    harsher = MEDIANS_FILES["assignment.yml"].replace(
        "test_even: 2, test_secret*: 3", "test_even: 9"
    )
    assert ready(service, "median", MEDIANS_FILES | {"assignment.yml": harsher}).version != first
    assert gradebox("backup", "../backup.tar", cwd=service.folder).returncode == 0
    service.stop()
    new = Service(tmp_path / "new", warm_instances=0)
    assert gradebox("restore", "../backup.tar", cwd=new.folder).returncode == 0
    stack.enter_context(new)
    said = gradebox("assignment", "regrade", "median", cwd=new.folder).stdout
    assert said == "Bob <b>: 4 -> 2 (-2)\nÅsa Öberg: 7 -> 12 (+5)\n1 gained, 1 lost, 1 as before\n"

    [layer] = new.state.glob("layers/*.layer")
    layer.write_bytes(bytes(layer.stat().st_size))
    task = new.submit(
        MEDIAN, name="m.py", assignment="median", notify=receiver.url, notify_format="form"
    )
    fields = receiver.wait(task).fields
    assert float(fields["score"]) == 12 and len(json.loads(fields["tests"])) == 4

    assert new.request("DELETE", "/assignments/median.json").ok
    assert new.get("/assignments/median.json").status_code == 404
    assert new.offer(MEDIAN, assignment="median").status_code == 400
    until(lambda: not list(new.state.glob("blobs/*.layer")))


def test_an_empty_folder_gets_a_row_and_a_link_to_a_classmate_earns_nothing(service, tmp_path):
    ready(service, "linked", MEDIANS_FILES)
    written(tmp_path, {"ada/median.py": MEDIAN})
    for name in ("bob", "eve"):
        (tmp_path / name).mkdir()
    (tmp_path / "eve" / "median.py").symlink_to("../ada/median.py")
    with service.client() as client:
        rows = client.assignments.grade("linked", tmp_path).students
        assert client.assignments.grade("linked", tmp_path).students == rows
    assert [(row.name, row.score) for row in rows] == [("ada", 7), ("bob", 0), ("eve", 0)]
