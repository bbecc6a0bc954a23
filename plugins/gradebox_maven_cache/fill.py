"""Runs Maven on a project in a machine, to learn which files it needs."""

import posixpath
import re
import time
from collections.abc import Iterator, Mapping, Sequence

from gradebox.plugins import clean, printable
from gradebox.plugins.machines import Capture, Limits, Machine, Program
from gradebox_maven_cache.pom import Pom
from gradebox_maven_cache.upstream import FillError

_PROBE = "/tmp/probe"
_MAVEN = (
    *("mvn", "--batch-mode", "--quiet", "-Dstyle.color=never"),
    *("-Dmaven.repo.local=/tmp/repository", "-Dmaven.test.failure.ignore=true", "--fail-at-end"),
)
_ONLY_PROBES = ("-Dtest=Probe*", "-DfailIfNoTests=false", "-Dsurefire.failIfNoSpecifiedTests=false")
# The project without its code, which need not compile yet, but with .mvn, parents and the rest.
_COPY = rf"""cp -r . {_PROBE}
    find {_PROBE} -type f \( -name '*.java' -o -name '*.kt' -o -name '*.scala' \) -delete"""
_UNRESOLVED = re.compile(
    r"not (be )?(resolve|f[io]u?nd (artifact|goal))"
    r"|Unresolv|Non-resolv|No plugin found|resolving version"
)
_MAX_PLUGINS = 40
_USUAL_SOURCES = (("main", "src/main/java"), ("test", "src/test/java"))
_MAX_SOURCE_FOLDERS = 8
_ADVICE = re.compile(
    r"To see the full|Re-run Maven|For more information|\[Help \d\] http|After corr"
)


def resolve(
    machine: Machine,
    poms: Mapping[str, Pom],
    run_tests: bool,
    deadline: float,
    goals: Sequence[str] = (),
) -> None:
    """Raise FillError with Maven's own words if the tests or one of `goals` lack something."""
    project = machine.spec.image.workdir

    def on_probe(*words: str) -> str:
        return _run(machine, (*_MAVEN, *_ONLY_PROBES, *words), _PROBE, deadline)

    _run(machine, ("sh", "-c", _COPY), project, deadline)
    for path, content in probe_project(poms):
        machine.files.put(f"{_PROBE}/{path}", content)
    # A plugin of a later phase may fault the probe, though it has all that it needs.
    problem = on_probe("clean", "install") and on_probe("test")
    if run_tests:  # A plugin that needs the real files can fail on the probe and pass here.
        problem = _run(machine, (*_MAVEN, "verify", *goals), project, deadline) and problem
    if problem:
        raise FillError(problem)

    # Asking a plugin for help brings it and its dependencies, whether or not a phase calls it.
    plugins = list(dict.fromkeys(name for pom in poms.values() for name in pom.plugins))
    helps = [f"{name}:help" for name in plugins[:_MAX_PLUGINS]]
    if helps and on_probe(*helps) and len(helps) > 1:
        for goal in helps:
            on_probe(goal)
    for goal in goals:
        if _UNRESOLVED.search(problem := on_probe(goal)):
            raise FillError(problem)


def probe_project(poms: Mapping[str, Pom]) -> Iterator[tuple[str, bytes]]:
    """Give each module a class and a test: without them Maven fetches no compiler or provider."""
    named = dict.fromkeys(source for pom in poms.values() for source in pom.sources)
    sources = [*_USUAL_SOURCES, *named][:_MAX_SOURCE_FOLDERS]
    for module, (path, pom) in enumerate(poms.items()):
        yield path, pom.text.encode()
        for number, (kind, folder) in enumerate(sources):
            relative = re.sub(r"^\$\{(project\.)?basedir\}", ".", folder)
            place = posixpath.normpath(posixpath.join(posixpath.dirname(path), relative))
            if re.fullmatch(r"[\w./ -]{1,200}", place) and not place.startswith(("/", "..")):
                name = f"Probe{module}x{number}{kind.title()}"
                yield f"{place}/{name}.java", f"public class {name} {{}}\n".encode()


def _run(machine: Machine, command: tuple[str, ...], directory: str, deadline: float) -> str:
    """Return what went wrong."""
    output = Capture(16 << 10, tail=16 << 10)
    program = Program(command, machine.env, directory, Limits(256))
    outcome = machine.start_logged(program, output).wait(deadline - time.monotonic())
    if not outcome:
        raise FillError("the fill took longer than download_timeout")
    if not outcome.code:
        return ""
    said = printable(re.sub(r"\x1b\[\d*m", "", clean(output.marked()))).splitlines()
    errors = [line[7:].strip() for line in said if line.startswith(("[ERROR]", "[FATAL]"))]
    causes = dict.fromkeys(line for line in errors or said if line and not _ADVICE.match(line))
    return outcome.error or "\n".join(causes)[:2000] or f"Maven ended with {outcome.shell_code}"
