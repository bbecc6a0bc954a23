"""The errors of Sorna's API."""

from gradebox.errors import GradeboxError


class Problem(GradeboxError):
    def __init__(self, code: int, slug: str, detail: str) -> None:
        super().__init__(detail)
        self.code, self.slug = code, slug


def invalid(detail: str) -> Problem:
    return Problem(400, "invalid-api-params", detail)


def no_such_session() -> Problem:
    return Problem(404, "kernel-not-found", "there is no such session, or it has ended")
