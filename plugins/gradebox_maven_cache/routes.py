"""The cache's routes, which answer for the caches of all live workers."""

from typing import Any

from flask import Blueprint, Response, redirect, request, url_for
from werkzeug.wrappers import Response as AnyResponse

from gradebox.plugins import BadRequest, Context, printable
from gradebox.plugins.web import json_answer, refusal_page, render_page, uploaded_file
from gradebox_maven_cache import pom
from gradebox_maven_cache.ledger import Ledger, archive_of, request_id


def _flag(name: str) -> bool:
    return request.values.get(name, "").strip().lower() not in ("", "0", "false", "no", "off")


class _Caches:
    def __init__(self, context: Context) -> None:
        assert context.service
        self._settings, self._service = context.settings, context.service
        self._ledger = Ledger(context.service.redis)

    def _hosts(self) -> dict[str, str]:
        """Return each cache's host. While no worker is alive, all counts as pending."""
        reports = self._service.survey().workers.values()
        found = ((report.plugins.get("maven_cache"), report.host) for report in reports)
        return {str(said["_cache"]): host for said, host in found if isinstance(said, dict)}

    def populate(self) -> str:
        file = uploaded_file(self._settings)
        archive, name, run_tests = file.stream, file.filename or "archive", _flag("run_tests")
        if pom.looks_like_pom(start := archive.read(1024)):
            bare = pom.parse(start + archive.read(pom.MAX_SIZE))
            archive, name, run_tests = archive_of({"pom.xml": bare}), bare.artifact, False
        image = request.values.get("image") or self._settings.default_image
        known = {one for report in self._service.survey().workers.values() for one in report.images}
        if image not in {self._settings.default_image, *known}:
            raise BadRequest(f"image: use one of: {', '.join(sorted(known))}")
        wanted, caches = request_id(archive, image, run_tests), list(self._hosts())
        if before := self._ledger.find(wanted):
            outcomes = [self._ledger.outcome(cache, before) for cache in caches]
            is_over = bool(outcomes) and all(outcomes)
            if not (is_over and (_flag("never_skip") or any(o and o.error for o in outcomes))):
                return wanted
        self._ledger.add(archive, printable(name[:200]), image, run_tests, next(iter(caches), ""))
        self._service.wake()
        return wanted

    def files(self) -> list[str]:
        return sorted({path for cache in self._hosts() for path in self._ledger.files(cache)})

    def artifacts(self) -> list[str]:
        poms = (path.split("/") for path in self.files() if path.endswith(".pom"))
        return sorted({f"{'.'.join(parts[:-3])}:{parts[-3]}:{parts[-2]}" for parts in poms})

    def status(self) -> dict[str, Any]:
        hosts, pending, failures = self._hosts() or {"": ""}, set(), []
        for cache, host in hosts.items():
            for asked, outcome in self._ledger.outcomes(cache):
                if not outcome:
                    pending.add(asked.id)
                elif outcome.error:
                    cause = {"error": outcome.error, "at": outcome.at}
                    failures.append({"id": asked.id, "name": asked.name, "host": host, **cause})
        return {
            "pending": len(pending),
            "pending_ids": sorted(pending),
            "fetching": max(map(self._ledger.progress, hosts)) if pending else "",
            "artifacts": self.artifacts(),
            "failures": failures[::-1],
        }


def blueprint(context: Context) -> Blueprint:
    caches = _Caches(context)
    routes = Blueprint("maven_cache", __name__, template_folder="templates")
    pages = Blueprint("pages", __name__)
    pages.register_error_handler(Exception, refusal_page)

    @routes.post("/maven_cache/populate.json")
    def populate() -> Response:
        return json_answer({"status": "ok", "id": caches.populate()})

    @routes.get("/maven_cache/status.json")
    def status() -> Response:
        return json_answer(caches.status())

    @pages.post("/maven_cache/populate.html")
    def upload() -> AnyResponse:
        caches.populate()
        return redirect(url_for(".overview"), 303)

    @pages.get("/maven_cache.html")
    def overview() -> Response:
        return render_page("maven_cache.html", **caches.status())

    @pages.get("/maven_cache/artifacts.html")
    def artifacts() -> Response:
        return render_page("maven_list.html", title="Artifacts", lines=caches.artifacts())

    @pages.get("/maven_cache/files.html")
    def files() -> Response:
        lines = [f"./maven/repository/{path}" for path in caches.files()]
        return render_page("maven_list.html", title="Files", lines=lines)

    routes.register_blueprint(pages)
    return routes
