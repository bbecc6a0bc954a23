"""The default output validator of the Kattis problem package format."""

import itertools
import re

_SPACE = re.compile(rb"([ \t\n\r\f\v]+)")
_NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TOLERANCES = {
    "float_absolute_tolerance": "a",
    "float_relative_tolerance": "r",
    "float_tolerance": "ar",
}


def difference(output: bytes, answer: bytes, flags: list[str]) -> str:
    """Say where the output is wrong. ValueError is for flags that this validator lacks."""
    tolerance: dict[str, float] = {}
    switches, words = set(), iter(flags)
    for word in words:
        if word in _TOLERANCES:
            tolerance |= dict.fromkeys(_TOLERANCES[word], float(next(words, "")))
        elif word in ("case_sensitive", "space_change_sensitive"):
            switches.add(word)
        else:
            raise ValueError(f"the default validator has no flag {word}")
    split = _with_spaces if "space_change_sensitive" in switches else bytes.split
    fold = bytes if "case_sensitive" in switches else bytes.lower
    if output == answer or split(fold(output)) == split(fold(answer)):
        return ""
    for number, (got, wanted) in enumerate(itertools.zip_longest(split(output), split(answer)), 1):
        if (
            got is None
            or wanted is None
            or not (fold(got) == fold(wanted) or _is_close(got, wanted, tolerance))
        ):
            return f"token {number}: expected {_shown(wanted)}, got {_shown(got)}"
    return ""


def _with_spaces(text: bytes) -> list[bytes]:
    return list(filter(None, _SPACE.split(text)))


def _is_close(got: bytes, wanted: bytes, tolerance: dict[str, float]) -> bool:
    if not (tolerance and _NUMBER.fullmatch(got[:400]) and _NUMBER.fullmatch(wanted)):
        return False
    try:
        error = abs(float(got) - float(wanted))
    except ValueError:
        return False
    return error <= max(tolerance.get("a", 0), tolerance.get("r", 0) * abs(float(wanted)))


def _shown(token: bytes | None) -> str:
    return "the end" if token is None else repr(token[:60].decode(errors="replace"))
