"""go-judge's API, as an adapter over the machine."""

from gradebox.judge.client import CachedFiles

__all__ = ["CachedFiles"]
