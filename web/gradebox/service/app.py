"""The application factory."""

from importlib import import_module

from flask import Flask

from gradebox.routes import access, answers, page, status, tasks
from gradebox.routes.context import Web
from gradebox.settings import Settings

# Each is a folder with routes.py and openapi.yml, and nothing else imports it.
PROTOCOLS = (
    "gradebox.judge",
    "gradebox.sorna",
    "gradebox.repl",
)
_FORM_OVERHEAD = 1 << 20


def create_app(settings: Settings) -> Flask:
    app = Flask("gradebox.routes")
    app.config["MAX_CONTENT_LENGTH"] = settings.max_upload_size + _FORM_OVERHEAD
    app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
    app.extensions["gradebox"] = web = Web(settings)
    web.described += PROTOCOLS
    answers.install(app)
    access.install(app, settings)
    for module in (tasks, status, page, *(import_module(f"{name}.routes") for name in PROTOCOLS)):
        app.register_blueprint(module.blueprint(web))
    for blueprint in web.backend.plugins.routes():
        app.register_blueprint(blueprint)
    return app
