"""A program of its own: namespace.py SOCKET ADDRESS PORT.

Makes a network namespace with one TAP device, and sends back that device and two bound sockets.
A process with threads may not enter a user namespace, which is why this is not a function.
"""

import ctypes
import fcntl
import os
import socket
import struct
import sys

_CLONE_NEWUSER, _CLONE_NEWNET = 0x10000000, 0x40000000
_TUNSETIFF, _SIOCSIFFLAGS, _SIOCSIFADDR = 0x400454CA, 0x8914, 0x8916
_IFF_UP, _IFF_TAP, _IFF_NO_PI = 0x1, 0x2, 0x1000
_NAME = b"tap0"


def main(parent: str, address: str, port: str) -> None:
    flags = _CLONE_NEWNET | (_CLONE_NEWUSER if os.geteuid() else 0)
    if ctypes.CDLL(None, use_errno=True).unshare(flags):
        raise OSError(f"cannot make a namespace: {os.strerror(ctypes.get_errno())}")
    tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", _NAME, _IFF_TAP | _IFF_NO_PI))
    names = socket.socket(type=socket.SOCK_DGRAM)
    packed = socket.inet_aton(address)
    fcntl.ioctl(names, _SIOCSIFADDR, struct.pack("16sH2x4s16x", _NAME, socket.AF_INET, packed))
    fcntl.ioctl(names, _SIOCSIFFLAGS, struct.pack("16sH22x", _NAME, _IFF_UP))
    names.bind((address, 53))
    web = socket.create_server((address, int(port)))
    socket.send_fds(socket.socket(fileno=int(parent)), [b"."], [tap, web.fileno(), names.fileno()])


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except OSError as error:
        sys.exit(str(error))
