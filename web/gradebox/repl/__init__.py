"""A Python REPL whose interpreters wait with their imports done."""
