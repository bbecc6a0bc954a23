"""Where things are kept: Redis, the store of blobs, and files on the web host."""
