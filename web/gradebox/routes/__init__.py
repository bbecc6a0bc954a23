"""The HTTP routes: a module for each protocol, with its OpenAPI paths in a file beside it."""
