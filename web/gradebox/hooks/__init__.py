"""Calls into plugins. What a plugin may import is in `gradebox.plugins`."""
