"""Where things are kept: Redis, and files on the web host."""
