"""The agent: process 1 of every machine.

It runs as root on the initrd's own Python, outside the image, so that an image needs no Python and
a task cannot replace anything that the agent uses. Programs are chrooted into the image.

Every import is paid for at each boot, which is why there are no dataclasses or enums here.
"""
