"""Runs Maven on a project in a machine, to learn which files it needs."""

import posixpath
import re
import time
from collections.abc import Iterator, Mapping

from gradebox.plugins import clean, printable
from gradebox.plugins.machines import Capture, Limits, Machine, Program
from gradebox_maven_cache.mirror import PORT
from gradebox_maven_cache.pom import Pom
from gradebox_maven_cache.upstream import FillError

_PROBE = "/tmp/probe"
_SETTINGS = f"""<settings><mirrors><mirror>
    <id>central</id><mirrorOf>*</mirrorOf><url>http://127.0.0.1:{PORT}</url>
</mirror></mirrors></settings>"""
_MAVEN = (
    *("mvn", "--batch-mode", "--quiet", "--settings=/tmp/settings.xml", "-Dstyle.color=never"),
    *("-Dmaven.repo.local=/tmp/repository", "-Dmaven.test.failure.ignore=true", "--fail-at-end"),
)
_ONLY_PROBES = ("-Dtest=Probe*", "-DfailIfNoTests=false", "-Dsurefire.failIfNoSpecifiedTests=false")
_USUAL_SOURCES = (("main", "src/main/java"), ("test", "src/test/java"))
_MAX_SOURCE_FOLDERS = 8
_ADVICE = re.compile(
    r"To see the full|Re-run Maven|For more information|\[Help \d\] http|After corr"
)


def resolve(machine: Machine, poms: Mapping[str, Pom], run_tests: bool, deadline: float) -> None:
    """Raise FillError with Maven's own words if it fails."""
    machine.files.put("/tmp/settings.xml", _SETTINGS.encode())
    for path, content in probe_project(poms):
        machine.files.put(f"{_PROBE}/{path}", content)
    problem = _maven(machine, _PROBE, _ONLY_PROBES, deadline)
    if run_tests:  # A plugin that needs the real files can fail on the probe and pass here.
        problem = _maven(machine, machine.spec.image.workdir, (), deadline) and problem
    if problem:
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


def _maven(machine: Machine, directory: str, options: tuple[str, ...], deadline: float) -> str:
    output = Capture(16 << 10, tail=16 << 10)
    program = Program((*_MAVEN, *options, "test"), machine.env, directory, Limits(256))
    outcome = machine.start_logged(program, output).wait(deadline - time.monotonic())
    if not outcome:
        raise FillError("the fill took longer than download_timeout")
    if not outcome.code:
        return ""
    said = printable(re.sub(r"\x1b\[\d*m", "", clean(output.marked()))).splitlines()
    errors = [line[7:].strip() for line in said if line.startswith(("[ERROR]", "[FATAL]"))]
    causes = dict.fromkeys(line for line in errors or said if line and not _ADVICE.match(line))
    return outcome.error or "\n".join(causes)[:2000] or f"Maven ended with {outcome.shell_code}"
