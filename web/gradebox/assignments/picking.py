"""Finds the files that an assignment asks for among those that a student has handed in."""

import posixpath
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from gradebox.assignments.upload import File

_MOST_CONSIDERED, _MOST_FOLDERS = 5000, 200
_COPY_MARK = re.compile(
    r"(?i)(?:[-_ ]+\d{1,3}|-[0-9a-f-]{36}| ?\(\d+\)|[-_ ]+(?:copy|final|v\d+))+$"
)
# A pattern such as *.py does not take these, since they would steer the teacher's tools.
_STEERING = re.compile(
    r"(?i)(?:.*/)?(?:conftest|sitecustomize|usercustomize|pytest|unittest|test_[^/]*|[^/]*_test)\.py"
    r"|.*(?:\.pth|\.pyc|\.class|(?-i:Tests?\.java))"
    r"|(?:.*/)?(?:pytest\.ini|tox\.ini|setup\.cfg|pyproject\.toml|gnumakefile|makefile|pom\.xml)"
    r"|(?:.*/)?(?:\.[^/]*|org/junit|junit|_?pytest|unittest|[^/]*\.dist-info|META-INF)(?:/.*)?"
)
_OWN_FOLDERS = {"src", "lib", "app", "test", "tests", "include"}


@dataclass
class Choice:
    pairs: list[tuple[str, str]] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)


def is_pattern(wanted: str) -> bool:
    return wanted.endswith("/") or any(mark in wanted for mark in "*?")


@lru_cache(1024)
def _regex(pattern: str) -> re.Pattern[str]:
    marks = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    parts = re.split(r"(\*\*/?|\*|\?)", pattern + "**" * pattern.endswith("/"))
    return re.compile("".join(marks.get(part) or re.escape(part) for part in parts), re.DOTALL)


def matching(paths: Iterable[str], patterns: Sequence[str]) -> list[str]:
    return [path for path in paths if any(_regex(one).fullmatch(path) for one in patterns)]


def without_copy_mark(name: str) -> str:
    """Make median.py of median-2.py and `median (1).py`."""
    stem, dot, suffixes = name.partition(".")
    return (_COPY_MARK.sub("", stem[:255]) or stem) + dot + suffixes


def pick(files: Mapping[str, File], submit: Sequence[str]) -> Choice:
    paths, choice = list(files)[:_MOST_CONSIDERED], Choice()
    base = _base(paths, submit)
    names = [wanted for wanted in submit if not is_pattern(wanted)]
    exact = {base + name for name in names}
    for name in names:
        taken = exact | {source for source, _ in choice.pairs}
        others = [path for path in paths if path not in taken]
        if base + name in files:
            choice.pairs.append((base + name, name))
            if twins := [path for path in others if _is_copy(path, name)]:
                choice.guesses.append(f"ambiguous: took {base + name}, and not {_listed(twins)}")
        else:
            _guess(choice, name, {path: files[path] for path in others}, submit)
    for pattern in filter(is_pattern, submit):
        _add_matches(choice, pattern, paths, base)
    if base and any(source.startswith(base) for source, _ in choice.pairs):
        choice.guesses.insert(0, f"took the files from {base}")
    return choice


def _base(paths: Sequence[str], submit: Sequence[str]) -> str:
    """Find the folder from which most of what is asked for can be found. Shallow ones win."""
    folders = dict.fromkeys(
        path[: slash.end()] for path in paths for slash in re.finditer("/", path)
    )

    def found(folder: str) -> int:
        inside = [path[len(folder) :] for path in paths if path.startswith(folder)]
        return sum(bool(matching(inside, [wanted])) for wanted in submit)

    ordered = sorted(folders, key=lambda folder: folder.count("/"))[:_MOST_FOLDERS]
    return max(["", *ordered], key=found)


def _is_copy(path: str, wanted: str) -> bool:
    name = posixpath.basename(path).lower().strip()
    name = name.removesuffix(".txt") if name.count(".") > 1 else name
    stem, suffix = posixpath.splitext(posixpath.basename(wanted).lower())
    return stem + suffix in (name, without_copy_mark(name), name.removesuffix(suffix))


def _guess(choice: Choice, wanted: str, files: Mapping[str, File], submit: Sequence[str]) -> None:
    name = posixpath.basename(wanted)
    stem, suffix = posixpath.splitext(name.lower())
    is_alone = sum(one.lower().endswith(suffix) for one in submit) == 1
    alike = [
        p for p in files if suffix and p.lower().endswith(suffix) and not _STEERING.fullmatch(p)
    ]
    rules: list[Callable[[str], bool]] = [
        lambda path: posixpath.basename(path) == name,
        lambda path: _is_copy(path, name),
        lambda path: path in alike and stem in posixpath.basename(path).lower(),
        lambda path: is_alone and alike == [path],
        lambda path: len(files) == len(submit) == 1 and "." not in path,
    ]

    def lateness(path: str) -> tuple[int, int, int]:
        number = re.search(r"(\d{1,9})\)?\.[^/]*$", path)
        return -path.count("/"), int(number[1]) if number else 0, files[path].saved_at

    for rule in rules:
        if found := sorted(filter(rule, files), key=lateness, reverse=True):
            choice.pairs.append((found[0], wanted))
            took = f"took {found[0]} for {wanted}"
            choice.guesses.append(
                f"ambiguous: {took}, and not {_listed(found[1:])}" if found[1:] else took
            )
            return
    choice.missing.append(wanted)


def _add_matches(choice: Choice, pattern: str, paths: Sequence[str], base: str) -> None:
    sources, targets = ({pair[side] for pair in choice.pairs} for side in (0, 1))
    inside = {path[len(base) :]: path for path in paths if path.startswith(base)}
    pairs = [(inside[path], path) for path in matching(inside, [pattern])]
    folder, suffix = re.split(r"[^/]*[*?]", pattern)[0], posixpath.splitext(pattern)[1].lower()
    if not pairs and suffix and not is_pattern(suffix):
        strays = [path for path in paths if path.lower().endswith(suffix) and path not in sources]
        pairs = [
            (path, folder + posixpath.basename(path)[: -len(suffix)] + suffix) for path in strays
        ]
        choice.guesses += [f"took {source} for {target}" for source, target in pairs[:10]]
    for source, target in pairs:
        if target not in targets and source not in sources and not _STEERING.fullmatch(target):
            choice.pairs.append((source, target))
            targets.add(target)
    if not pairs:
        choice.missing.append(pattern)


def everything(files: Mapping[str, File], known: Sequence[str]) -> Choice:
    """Take all, for a Gradescope autograder. `known` are the files of its model answer, if any."""
    paths = list(files)
    base = _base(paths[:_MOST_CONSIDERED], known) if known else ""
    while not known and paths:
        tops = {path[len(base) :].partition("/")[:2] for path in paths}
        if len(tops) > 1 or not (top := tops.pop())[1] or top[0] in _OWN_FOLDERS:
            break
        base += f"{top[0]}/"
    choice = Choice(guesses=[f"took the files from {base}"] * bool(base))
    choice.pairs = [(path, path[len(base) :]) for path in paths if path.startswith(base)]
    for name in known:
        copies = [path for path in paths if base + name not in files and _is_copy(path, name)]
        if copies:
            choice.pairs = [pair for pair in choice.pairs if pair[0] != copies[-1]]
            choice.pairs.append((copies[-1], name))
            choice.guesses.append(f"took {copies[-1]} for {name}")
    return choice


def _listed(paths: Sequence[str]) -> str:
    return ", ".join(paths[:5]) + " and more" * (len(paths) > 5)
