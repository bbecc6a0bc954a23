from flask import Blueprint

from gradebox.routes.context import Web


def blueprint(web: Web) -> Blueprint:
    return Blueprint("repl", __name__)
