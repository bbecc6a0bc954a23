"""For a plugin's routes."""

from gradebox.routes.answers import json as json_answer
from gradebox.routes.page import refuse as refusal_page
from gradebox.routes.page import render as render_page
from gradebox.routes.submission import uploaded_file

__all__ = ["json_answer", "refusal_page", "render_page", "uploaded_file"]
