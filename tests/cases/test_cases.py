"""Cases that are data.

A folder in linux/ is an exercise. Its expected.yml has fields of the result, and may have `ram`,
a phrase of the `vm_log`, and the least and the most `peak_memory`.
"""

import platform
from pathlib import Path

import pytest
import yaml

from gradebox.settings.values import parse_size
from gradebox.tasks.packing import packed

HERE = Path(__file__).parent


def each(folder):
    paths = sorted((HERE / folder).iterdir())
    return pytest.mark.parametrize("case", paths, ids=[path.name for path in paths])


@pytest.mark.skipif(platform.machine() != "x86_64", reason="they are written for x86-64")
@each("linux")
def test_a_program_gets_the_verdict_of_plain_linux(grade, case):
    expected = yaml.safe_load((case / "expected.yml").read_text())
    with packed(case) as archive:
        result = grade(archive.read(), memory=parse_size(expected.pop("ram", "512M")))
    said, peak = expected.pop("vm_log", ""), expected.pop("peak_memory", (1, "1T"))
    assert result.model_dump(include=set(expected)) == expected, result.vm_log
    assert said in result.vm_log
    assert parse_size(peak[0]) <= result.usage.peak_memory <= parse_size(peak[1])


@each("archives")
def test_an_upload_as_people_save_it_works_like_a_clean_one(grade, case):
    result = grade(case.read_bytes())
    assert (result.status, result.stdout) == ("finished", "hyvä\n"), result.vm_log
