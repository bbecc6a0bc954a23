"""One session: a machine, its kernel, and the run that is under way."""

import logging
import secrets
import signal
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial

from gradebox.errors import GradeboxError
from gradebox.machine.channel import GuestError
from gradebox.pooling.pool import Lease
from gradebox.sorna.console import Console, Item
from gradebox.sorna.engine import Declared, Engine
from gradebox.sorna.kernels import Kernel
from gradebox.sorna.problems import invalid, no_such_session
from gradebox.sorna.requests import Batch, Execute
from gradebox.sorna.run import Aborted, Fatal, Progress, Run, Status
from gradebox.sorna.screen import SharedScreen
from gradebox.sorna.workspace import Workspace
from gradebox.sorna.zeromq import ZeroMq
from gradebox.storage.filestore import FileStore, StoredFile

log = logging.getLogger(__name__)

CONTINUE_AFTER = 2.0


@dataclass(frozen=True)
class Terms:
    owner: str
    token: str | None
    kernel: Kernel
    memory: int
    timeout: float


@dataclass(frozen=True)
class Reply:
    run_id: str
    progress: Progress
    console: list[Item]


class Session:
    def __init__(
        self,
        terms: Terms,
        lease: Lease[None],
        held: ExitStack,
        workspace: Workspace,
        store: FileStore,
    ) -> None:
        """Take over `held`, which gives back the machine and its slot."""
        self.id = secrets.token_hex(16)
        self.terms = terms
        self._lease, self._workspace, self._store = lease, workspace, store
        self._lock = threading.RLock()
        self._run: Run | None = None
        self._thread: threading.Thread | None = None
        self.created = self.used = time.monotonic()
        self.queries = 0
        self.has_ended = False
        self._engine = self._start_engine()
        self.screen = SharedScreen(lambda show: self._engine.terminal(show))
        self._held = held.pop_all()
        lease.rest()

    def _start_engine(self) -> Engine:
        kernel = self.terms.kernel
        if kernel.declaration:
            return Declared(self._workspace, kernel.declaration)
        return ZeroMq(self._workspace, kernel)

    @property
    def is_gone(self) -> bool:
        """A session that has ended lingers until its client has been told why."""
        return not self._run and (self.has_ended or not self._workspace.machine.is_sound)

    @property
    def is_working(self) -> bool:
        run = self._run
        return bool(
            run and run.progress.status is Status.CONTINUED and run.progress.exit_code is None
        )

    def touch(self) -> None:
        self.used = time.monotonic()

    def execute(self, request: Execute) -> Reply:
        with self._lock:
            run = self._continued(request) or self._begin(request)
        replies = []
        take = self._workspace.console.take
        run.report(CONTINUE_AFTER, lambda now: replies.append(Reply(run.id, replace(now), take())))
        with self._lock:
            if replies[0].progress.status is Status.FINISHED and self._run is run:
                self._run = None
        self.touch()
        return replies[0]

    def _continued(self, request: Execute) -> Run | None:
        """Old clients go on with a run by repeating its mode."""
        if not (run := self._run):
            return None
        is_new = request.run_id not in (None, run.id)
        if run.progress.status is Status.WAITING_INPUT and not is_new:
            if request.mode != "continue":
                run.answer(request.code)
        elif is_new or (request.code and request.mode in ("query", "batch")):
            if run.progress.status is not Status.FINISHED:
                raise invalid("a run is under way; continue it with empty code, or interrupt it")
            return run if self.has_ended else None
        return run

    def _begin(self, request: Execute) -> Run:
        if self.has_ended:
            raise no_such_session()
        if request.mode in ("continue", "input"):
            raise invalid("there is no run to continue")
        if request.mode == "query":
            if "query" not in self.terms.kernel.labels.mode:
                raise invalid(f"the kernel {self.terms.kernel.name} has no query mode")
            step, work = None, partial(self._query, request.code)
        else:
            batch = self._with_defaults(request.options or Batch())
            step, work = "build" if batch.build else "exec", partial(self._batch, batch)
        name = request.run_id or secrets.token_hex(8)
        self._run = run = Run(name, self._workspace.machine, self.terms.timeout, step)
        self.queries += 1
        self._lease.rebalance()
        self._thread = threading.Thread(target=self._carry_out, args=(run, work), daemon=True)
        self._thread.start()
        return run

    def _with_defaults(self, batch: Batch) -> Batch:
        declaration, changes = self.terms.kernel.declaration, {}
        for step in ("build", "exec"):
            if getattr(batch, step) == "*":
                if not declaration:
                    raise invalid(f"this kernel has no default {step} command")
                changes[step] = getattr(declaration, step)
        if not (batch.build or batch.exec):
            raise invalid("batch mode needs options.build or options.exec")
        return batch.model_copy(update=changes)

    def _carry_out(self, run: Run, work: Callable[[Run], None]) -> None:
        try:
            work(run)
            self._lease.rest()
        except Aborted:
            self._workspace.console.say("the session was restarted or destroyed")
        except Exception as error:
            if not isinstance(error, Fatal | GradeboxError):
                log.exception("session %s failed", self.id)
            self._workspace.console.say(f"{error}; the session has ended")
            self._release()
        finally:
            self.touch()
            run.finish()

    def _query(self, code: str, run: Run) -> None:
        generated = self._workspace.watch_files()
        if self._engine.query(code, run):
            run.progress.files = [self._keep(*file) for file in generated()]

    def _batch(self, batch: Batch, run: Run) -> None:
        workspace = self._workspace
        if batch.build:
            hidden = None if batch.build_log or not batch.exec else Console()
            code = workspace.command(batch.build, run, hidden)
            for stream, text in hidden.take() if hidden and code else ():
                workspace.console.write(stream, str(text).encode())
            if not hidden:
                run.end_step(code, "exec" if batch.exec and not code else "build")
            if code or not batch.exec:
                run.progress.exit_code = code
                return
        run.progress.step = "exec"
        generated = workspace.watch_files()
        code = workspace.command(batch.exec or "", run)
        run.progress.files = [self._keep(*file) for file in generated()]
        run.progress.exit_code = code

    def _keep(self, name: str, content: bytes) -> StoredFile:
        return self._store.add(name, [content], self.terms.owner)

    def complete(self, code: str) -> list[str]:
        with self._lock:
            return [] if self._run else self._engine.complete(code)

    def upload(self, files: Mapping[str, bytes]) -> None:
        for path, content in files.items():
            try:
                self._workspace.machine.files.put(path, content)
            except GuestError as error:
                raise invalid(f"cannot write {path}: {error}") from None

    def interrupt(self) -> None:
        run = self._run
        if run and run.process and run.progress.status is not Status.FINISHED:
            run.process.signal(signal.SIGINT)

    def usage(self) -> tuple[int, int]:
        """Return the CPU time in ns, and the peak memory of the kernel's program."""
        usage = self._engine.process and self._engine.process.usage()
        return self._workspace.cpu_ns + (usage.cpu_ns if usage else 0), usage.memory if usage else 0

    def _abort(self) -> None:
        if self._run and self._thread:
            self._run.abort()
            self._thread.join()
        self._run = None

    def restart(self) -> None:
        """End every program. The files stay."""
        with self._lock:
            self._abort()
            if self.has_ended:
                raise no_such_session()
            with self.screen.replacing():
                if self._engine.process:
                    self._workspace.cpu_ns += self._engine.process.kill().usage.cpu_ns
                self._workspace.machine.streams.close_all()
                self._workspace.console.take()
                try:
                    self._engine = self._start_engine()
                except Fatal as error:
                    self._release()
                    raise GradeboxError(str(error)) from None

    def _release(self) -> None:
        self.has_ended = True
        self._held.close()

    def destroy(self) -> None:
        if run := self._run:
            run.abort()
        self._workspace.machine.destroy()
        with self._lock, suppress(GradeboxError):
            self._abort()
            self._release()
