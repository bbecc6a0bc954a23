"""Tells the kinds of assignment apart, and reads ours and Gradescope's."""

import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from gradebox import text
from gradebox.assignments import picking
from gradebox.assignments.plan import AssignmentError, Plan
from gradebox.assignments.upload import Pairs, Upload, entries, under
from gradebox.settings import Settings
from gradebox.settings.document import validate, yaml_in
from gradebox.settings.values import ImageName, Memory, Section, Several, Timeout

MARKS = {
    "assignment.yml": "gradebox",
    "assignment.yaml": "gradebox",
    "run_autograder": "gradescope",
    "problem.yaml": "kattis",
}
_LITTER = re.compile(r"(?i)(^|/)(\.|__pycache__/|thumbs\.db$|desktop\.ini$)")
_GRADESCOPE_TIMEOUT = 600
_GRADESCOPE_RUN = """
cp /autograder/source/run_autograder /autograder/ && chmod +x /autograder/run_autograder
mkdir -p /autograder/results /autograder/submission
"""


@dataclass(frozen=True)
class Answer:
    name: str
    pairs: Pairs
    expected: str = ""
    """A score or one of Kattis's folders. Empty is any score but full marks."""


@dataclass
class Draft:
    """An assignment that has been read, and not yet prepared."""

    plan: Plan
    folder: str
    """Where it starts in the upload."""
    directory: str
    setup: str = ""
    removed: list[str] = field(default_factory=list)
    """After `setup`, since no run may see them."""
    public: list[str] = field(default_factory=list)
    models: list[Answer] = field(default_factory=list)
    wrong: list[Answer] = field(default_factory=list)
    uses_apt: bool = False


def _inside(path: str) -> str:
    path = path.replace("\\", "/").removeprefix("./")
    if not path or path.startswith("/") or ".." in path.split("/"):
        raise ValueError("write a path inside the assignment's folder")
    return path


def _lines(value: object) -> object:
    return "\n".join(map(str, value)) if isinstance(value, list) else value or ""


_Paths = Several[Annotated[str, AfterValidator(_inside)]]
_Script = Annotated[str, BeforeValidator(_lines)]


class _Limits(Section):
    timeout: Timeout | None = None
    memory: Memory | None = None


class _Ours(Section):
    image: ImageName | None = None
    limits: Annotated[_Limits, BeforeValidator(lambda value: value or {})] = _Limits()
    submit: _Paths = ()
    public: _Paths = ()
    setup: _Script = ""
    run: Annotated[_Script, Field(min_length=1)]
    report: _Paths = ()
    points: Annotated[
        dict[str, Annotated[float, Field(ge=0, le=1e9)]], BeforeValidator(lambda value: value or {})
    ] = {}
    hidden: Annotated[
        tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v or [])
    ] = ()
    isolate: Several[Annotated[str, Field(pattern=r"^[^\W\d]\w*(\.\w+)*$")]] = ()


def locate(upload: Upload) -> tuple[str, str]:
    """Return the kind, and the path of the file that tells it."""
    marked = [path for path in upload.files if posixpath.basename(path).lower() in MARKS]
    if not marked:
        raise AssignmentError(
            "this is not an assignment: it has no assignment.yml, no run_autograder (Gradescope)"
            " and no problem.yaml (Kattis)"
        )
    top = [path for path in marked if path.count("/") == marked[0].count("/")]
    if len({posixpath.dirname(path) for path in top}) > 1:
        raise AssignmentError(f"this holds several assignments ({top[0]}, {top[1]}); give one")
    first = min(top, key=lambda path: list(MARKS).index(posixpath.basename(path).lower()))
    return MARKS[posixpath.basename(first).lower()], first


def folder_of(mark: str) -> str:
    return mark[: mark.rfind("/") + 1]


def _answers(upload: Upload, folder: str) -> tuple[list[Answer], list[Answer]]:
    inside = under(upload.files, f"{folder}solution/")
    inside = [path for path in inside if not _LITTER.search(path)]
    models = [Answer("solution", [(f"{folder}solution/{path}", path) for path in inside])]
    wrong = [
        Answer(f"wrong/{name}", pairs, expected_of(name))
        for name, pairs in entries(upload.files, f"{folder}wrong/").items()
    ]
    return models if inside else [], wrong


def expected_of(name: str) -> str:
    """An answer that is called 4-no-rounding is to earn 4."""
    return found[1] if (found := re.match(r"(\d+(?:\.\d+)?)-", name)) else ""


def read_ours(upload: Upload, mark: str, settings: Settings) -> Draft:
    folder = folder_of(mark)
    spec = validate(_Ours, yaml_in(upload.read(mark), "assignment.yml"), Path(), "assignment.yml: ")
    if spec.limits.timeout and spec.limits.timeout > settings.assignments.max_timeout:
        raise AssignmentError("limits.timeout is longer than the setting assignments.max_timeout")
    if spec.limits.memory and spec.limits.memory > max(
        settings.max_instance_ram, settings.instance_ram
    ):
        raise AssignmentError("limits.memory is more than the setting max_instance_ram")
    models, wrong = _answers(upload, folder)
    if not models:
        raise AssignmentError("put a model answer in solution/; the list of tests comes from it")
    own, model = under(upload.files, folder), [name for _, name in models[0].pairs]
    submit = tuple(map(_as_folder_if(model), spec.submit or model))
    names = [wanted for wanted in submit if not picking.is_pattern(wanted)]
    plan = Plan(
        kind="gradebox",
        image=spec.image or settings.default_image,
        submit=submit,
        run=spec.run,
        report=() if spec.report in (("-",), ("stdout",)) else tuple(map(_as_reports, spec.report)),
        points=spec.points,
        hidden=spec.hidden,
        isolate=dict(_place_of(name.removesuffix(".py"), model) for name in spec.isolate),
        **spec.limits.model_dump(),
    )
    setup = spec.setup or ("bash -e setup.sh" if "setup.sh" in own else "")
    scripts = [path for path in own if path.endswith(".sh") and path.count("/") < 2][:20]
    texts = [setup.encode(), *(upload.read(folder + path) for path in scripts if setup)]
    removed = ["solution", "wrong", *names, *picking.matching(model, submit)]
    draft = Draft(plan, folder, plan.directory, setup, removed, [*spec.public], models, wrong)
    draft.uses_apt = any(map(_uses_apt, texts))
    return draft


def _uses_apt(script: bytes) -> bool:
    return bool(re.search(r"\bapt(-get)?\b", text.decoded(script)))


def _as_folder_if(model: list[str]) -> Callable[[str], str]:
    return lambda wanted: f"{wanted}/" if under(model, f"{wanted}/") else wanted


def _as_reports(pattern: str) -> str:
    return f"{pattern}*.xml" if pattern.endswith("/") else pattern


def _place_of(module: str, model: list[str]) -> tuple[str, str]:
    """Return its top package, and the folder that has that."""
    top = module.partition(".")[0]
    for path in model:
        if found := re.fullmatch(rf"((?:.*/)??){re.escape(top)}(?:\.py|/.*\.py)", path):
            return top, found[1]
    raise AssignmentError(f"isolate: solution/ has no module {top}")


def read_gradescope(upload: Upload, mark: str, settings: Settings) -> Draft:
    folder = folder_of(mark)
    models, wrong = _answers(upload, folder)
    plan = Plan(
        kind="gradescope",
        image=settings.docker_images.get("gradescope", settings.default_image),
        directory="/autograder",
        timeout=min(_GRADESCOPE_TIMEOUT, settings.assignments.max_timeout),
        submit=tuple(name for model in models for _, name in model.pairs),
        run="cd /autograder && ./run_autograder",
    )
    setup = f"sed -i 's/\\r$//' /autograder/source/run_autograder{_GRADESCOPE_RUN}"
    draft = Draft(plan, folder, "/autograder/source", setup, models=models, wrong=wrong)
    if f"{folder}setup.sh" in upload.files:
        draft.setup += "cd /autograder && bash source/setup.sh"
        draft.uses_apt = _uses_apt(upload.read(f"{folder}setup.sh"))
    return draft
