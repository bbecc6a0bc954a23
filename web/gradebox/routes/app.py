"""The application factory."""

from flask import Flask

from gradebox.routes import access, answers, judge, page, repl, sorna, status, tasks
from gradebox.routes.context import Web
from gradebox.settings import Settings

_FORM_OVERHEAD = 1 << 20


def create_app(settings: Settings) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = settings.max_upload_size + _FORM_OVERHEAD
    app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
    app.extensions["gradebox"] = web = Web(settings)
    answers.install(app)
    access.install(app, settings)
    for module in (tasks, status, page, judge, sorna, repl):
        app.register_blueprint(module.blueprint(web))
    for blueprint in web.backend.plugins.routes():
        app.register_blueprint(blueprint)
    return app
