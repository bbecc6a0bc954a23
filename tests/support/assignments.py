"""Assignments and downloads for tests."""

import io
import zipfile

from gradebox.system import resources
from tests.support.archives import tar

MEDIAN = """def median(numbers):
    if not numbers:
        raise ValueError("no numbers")
    ordered, middle = sorted(numbers), len(numbers) // 2
    return (ordered[middle] + ordered[~middle]) / 2
"""
UPPER_MIDDLE = (
    "def median(numbers):\n    return sorted(numbers)[len(numbers) // 2] if numbers else None\n"
)
MEDIANS_FILES = {
    "assignment.yml": """
submit: [median.py]
isolate: [median]
run: python3 -m pytest --junitxml=report.xml
report: report.xml
points: {test_even: 2, test_secret*: 3}
hidden: [test_secret*]
""",
    "solution/median.py": MEDIAN,
    "test_median.py": """import pytest
from median import median

def test_secret_negative():
    assert median([-907, -911, -919]) == -911

def test_odd():
    assert median([5, 1, 3]) == 3

def test_even():
    assert median([4, 1, 3, 2]) == pytest.approx(2.5)

def test_empty():
    with pytest.raises(ValueError):
        median([])
""",
}
"""It is worth 7, and UPPER_MIDDLE earns 4."""


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def template(language):
    folder = resources.EXAMPLES / "assignments" / language
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def upload(service, name, files, **options):
    with service.client() as client:
        return client.assignments.upload(
            name, files if isinstance(files, bytes) else tar(files), **options
        )


def ready(service, name, files, **options):
    found = upload(service, name, files, **options)
    assert found.state == "ready", found.log
    return found


def hand_in(service, name, files, **fields):
    """One file goes as it is, and more as a tar."""
    [(title, content), *more] = files.items()
    title, content = ("files.tar", tar(files)) if more or "/" in title else (title, content)
    return service.grade(content, name=title, assignment=name, **fields)
