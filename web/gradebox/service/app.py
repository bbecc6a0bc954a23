"""The application factory."""

import re
from collections.abc import Iterable
from importlib import import_module
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask

from gradebox.routes import access, answers, assignment_pages, assignments, page, status, tasks
from gradebox.routes.context import Post, Web
from gradebox.settings import Settings

# Each is a folder with routes.py and openapi.yml, and nothing else imports it.
PROTOCOLS = (
    "gradebox.judge",
    "gradebox.sorna",
    "gradebox.repl",
)
_FORM_OVERHEAD = 1 << 20
_PREFIX = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)


def _under_prefix(app: WSGIApplication) -> WSGIApplication:
    """Let a proxy say under which path it serves us. Only the links in the answer change."""

    def serve(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _PREFIX.fullmatch(prefix := environ.get("HTTP_X_FORWARDED_PREFIX", "").rstrip("/")):
            environ["SCRIPT_NAME"] = prefix
        return app(environ, start_response)

    return serve


def create_app(settings: Settings, post: Post | None = None) -> Flask:
    """Without a `post`, the application keeps its sessions itself."""
    app = Flask("gradebox.routes")
    app.config["MAX_CONTENT_LENGTH"] = settings.max_upload_size + _FORM_OVERHEAD
    app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
    app.wsgi_app = _under_prefix(app.wsgi_app)  # type: ignore[method-assign, assignment]
    app.extensions["gradebox"] = web = Web(settings, post)
    web.described += PROTOCOLS
    answers.install(app)
    access.install(app, settings)
    protocols = [import_module(f"{name}.routes") for name in PROTOCOLS]
    if web.post.own_url:
        blueprints = [one.blueprint(web) for one in protocols if hasattr(one, "HAS_SESSIONS")]
    else:
        modules = (tasks, assignments, status, page, assignment_pages, *protocols)
        blueprints = [*(one.blueprint(web) for one in modules), *web.backend.plugins.routes()]
    for blueprint in blueprints:
        app.register_blueprint(blueprint)
    return app
