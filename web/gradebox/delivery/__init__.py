"""Brings each stored result to its notify URL, at least once."""
