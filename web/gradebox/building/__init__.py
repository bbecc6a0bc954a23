"""Builds the kernel, the initrd and images, and keeps them in the user's cache."""
