"""Tells, by the names in a class's download, which files are whose."""

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import yaml

from gradebox import text
from gradebox.assignments import picking
from gradebox.assignments.upload import entries, under

Read = Callable[[str, int], bytes]

MOODLE = re.compile(
    r"(?P<name>.+?)(?:_(?P<id>\d+))?_assignsubmission_[a-z]+(?:_(?P<file>.*))?", re.DOTALL
)
CANVAS = re.compile(
    r"(?:LATE_)?(?P<name>anon)_(?P<code>[A-Za-z0-9]{5})_(?P<serial>\d+)_(?P<file>.+)"
    r"|(?P<user>[^ .]+?)(?:_LATE|_late)?_(?P<id>\d+)_"
    r"(?:(?P<order>\d+)_(?P<own>.+)|(?P<page>(?:text|link)\.html))"
)
BLACKBOARD = re.compile(
    r".+_(?P<id>[^_]+)_attempt_(?P<time>\d{4}(?:-\d\d){5})(?:\.txt|_(?P<file>.+))"
)
_EXPORT, _LONGEST_EXPORT = "submission_metadata.yml", 32 << 20
_PAPERS = re.compile(r"(?i).*\.(txt|md|csv|html?|pdf|xlsx?|docx?|ini|db|json|ya?ml)")


@dataclass
class Student:
    id: str
    name: str
    pairs: list[tuple[str, str]] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    partners: list[tuple[str, str]] = field(default_factory=list)
    """The ids and names of others who share the submission."""


@dataclass
class Class:
    layout: str
    students: list[Student]
    notes: list[str] = field(default_factory=list)


def split(paths: Sequence[str], read: Read, submit: Sequence[str], title: str) -> Class:
    """`submit` is what the assignment takes, and `title` what the download was called."""
    folder = ""
    while True:
        tops = entries(paths, folder)
        for reader in (_gradescope, _moodle, _blackboard, _canvas):
            if found := reader(tops, read, submit):
                used = {path for student in found.students for path, _ in student.pairs}
                found.notes += _left_out(tops, used) if found.layout != "Gradescope" else []
                return found
        if _is_one_submission(under(paths, folder), submit):
            name = _stem(posixpath.basename(folder.rstrip("/")) or title)
            pairs = [(folder + path, path) for path in under(paths, folder)]
            return Class("one submission", [Student(name, name, pairs)])
        folders = [top for top, pairs in tops.items() if pairs[0][0] != folder + top]
        others = [top for top in tops if top not in folders and not _PAPERS.fullmatch(top)]
        if len(folders) != 1 or others:
            break
        folder += f"{folders[0]}/"
    suffixes = tuple(posixpath.splitext(one)[1] for one in submit if "." in one)
    names = [top for top in tops if top in (*folders, *others) or top.endswith(suffixes)]
    labels = {top: top if top in folders else _stem(top) for top in names}
    students = [Student(label, label, tops[top]) for top, label in labels.items()]
    used = {path for student in students for path, _ in student.pairs}
    return Class("a folder for each student", students, _left_out(tops, used))


_Tops = Mapping[str, list[tuple[str, str]]]


def _stem(name: str) -> str:
    return re.sub(r"(?i)(\.tar)?\.[a-z][a-z0-9+]{0,4}$", "", name) or name


def _left_out(tops: _Tops, used: set[str]) -> list[str]:
    strays = [
        top
        for top, pairs in tops.items()
        if pairs[0][0] not in used and not BLACKBOARD.fullmatch(top)
    ]
    return [f"left out {top}, which is no student's" for top in strays[:20]]


def _is_one_submission(paths: Sequence[str], submit: Sequence[str]) -> bool:
    names = {wanted.lower() for wanted in submit if not picking.is_pattern(wanted)}
    if len(paths) == 1 and "/" not in paths[0]:
        return True
    holders = {
        path.partition("/")[0]
        for path in paths
        if any(path.lower().endswith(f"/{name}") for name in names)
    }
    return len(holders) < 2 and any(path.lower() in names for path in paths)


def _moodle(tops: _Tops, _: Read, __: Sequence[str]) -> Class | None:
    students: dict[str, Student] = {}
    for top, pairs in tops.items():
        if found := MOODLE.fullmatch(top):
            own = found["id"] or found["name"]
            student = students.setdefault(own, Student(own, found["name"]))
            is_flat = found["file"] and pairs[0][1] == top
            student.pairs += [(pairs[0][0], found["file"])] if is_flat else pairs
    return Class("Moodle", list(students.values())) if students else None


def _canvas(tops: _Tops, _: Read, submit: Sequence[str]) -> Class | None:
    files = [
        (m, pairs[0][0])
        for top, pairs in tops.items()
        if pairs[0][1] == top and (m := CANVAS.fullmatch(top))
    ]
    if 2 * len(files) <= len([top for top in tops if not _PAPERS.fullmatch(top)]) or not files:
        return None
    students: dict[str, Student] = {}
    for found, path in sorted(
        files, key=lambda pair: int(pair[0]["order"] or pair[0]["serial"] or 0)
    ):
        own, name = found["id"] or found["code"], found["own"] or found["file"] or found["page"]
        student = students.setdefault(own, Student(own, found["user"] or found["name"]))
        plain = re.sub(r"-(?:\d{1,2}|[0-9a-f-]{36})(?=\.)", "", name, count=1)
        # Canvas numbers a file that is handed in again. If `submit` has names, they tell better.
        is_named = any(not picking.is_pattern(wanted) for wanted in submit)
        if plain != name and not is_named:
            student.guesses.append(f"took {name} for {plain}")
            name = plain
        student.pairs = [pair for pair in student.pairs if pair[1] != name] + [(path, name)]
    return Class("Canvas", sorted(students.values(), key=lambda student: student.name))


def _blackboard(tops: _Tops, read: Read, _: Sequence[str]) -> Class | None:
    attempts: dict[str, list[tuple[re.Match[str], str]]] = {}
    for top, pairs in tops.items():
        if found := BLACKBOARD.fullmatch(top):
            attempts.setdefault(top[: found.end("time")], []).append((found, pairs[0][0]))
    students: dict[str, Student] = {}
    for files in sorted(attempts.values(), key=lambda files: files[0][0]["time"]):
        receipt = "".join(text.decoded(read(path, 1 << 16)) for m, path in files if not m["file"])
        who = re.search(r"^[^:\n]{1,30}:\s*(.*?)\s*\(([^()\n]+)\)\s*$", receipt, re.MULTILINE)
        student = Student(who[2], who[1]) if who else Student(files[0][0]["id"], files[0][0]["id"])
        listed = re.findall(
            r"Original filename: *(.*?)\s*\n\s*Filename: *(.*?)\s*$", receipt, re.MULTILINE
        )
        originals = {stored: posixpath.basename(name.replace("\\", "/")) for name, stored in listed}
        student.pairs = [(path, originals.get(m[0]) or m["file"]) for m, path in files if m["file"]]
        if student.id in students:
            student.guesses.append(f"took the last of several attempts, {files[0][0]['time']}")
        students[student.id] = student
    return (
        Class("Blackboard", sorted(students.values(), key=lambda one: one.id)) if students else None
    )


def _gradescope(tops: _Tops, read: Read, _: Sequence[str]) -> Class | None:
    if _EXPORT not in tops:
        return None
    people: dict[str, list[dict[str, str]]] = {}
    notes = []
    try:
        for path, value in _scalars(read(tops[_EXPORT][0][0], _LONGEST_EXPORT)):
            if len(path) == 4 and path[1] == ":submitters":
                submitters = people.setdefault(str(path[0]), [])
                submitters += [{}] * (path[2] == len(submitters))
                submitters[-1][str(path[3])] = value
    except (yaml.YAMLError, IndexError):
        notes.append(f"{_EXPORT} is damaged, so some students have no name")
    students = []
    for top, pairs in tops.items():
        if top in people or re.fullmatch(r"submission_\d+", top):
            named = [
                (one.get(":sid") or one.get(":email") or top, one.get(":name") or top)
                for one in people.get(top, [{}])
            ]
            students.append(Student(*named[0], pairs, partners=named[1:]))
    return Class("Gradescope", students, notes)


def _scalars(data: bytes) -> Iterator[tuple[list[str | int], str]]:
    """Yield each value with the keys that lead to it. No object is built and no alias followed."""
    path: list[str | int | None] = []
    for event in yaml.parse(data, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        if isinstance(event, yaml.CollectionStartEvent):
            if len(path) > 100:
                raise yaml.YAMLError
            path.append(0 if isinstance(event, yaml.SequenceStartEvent) else None)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            path.pop()
        elif not (path and isinstance(event, yaml.NodeEvent)):
            continue
        elif path[-1] is None:
            path[-1] = getattr(event, "value", "")
            continue
        elif isinstance(event, yaml.ScalarEvent):
            yield [key for key in path if key is not None], event.value
        if path:
            path[-1] = path[-1] + 1 if isinstance(path[-1], int) else None
