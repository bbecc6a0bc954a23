"""The one sandbox, a running guest: hand it files, run programs, take files back, destroy it.

    this process            may be root; never opens a path that a guest has named
    └ bwrap                 own namespaces, no network, no files but the disks and libraries
      └ UML or QEMU         unprivileged, under a system-call filter, pinned to one core
        └ agent             root in the guest, outside the image
          └ programs        an ordinary user, in a cgroup, chrooted into the image

Three things cross the walls: the channel (a serial line, both ways), the console (outwards) and
the inbox (a read-only disk that carries large requests inwards).
"""
