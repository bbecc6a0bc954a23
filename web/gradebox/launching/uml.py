"""Runs a machine as User-Mode Linux."""

from functools import cache
from pathlib import Path
from string import ascii_lowercase

from gradebox.launching.jail import Cell, with_libraries
from gradebox.launching.launcher import Hardware, kernel_words

_SYSTEM_CALLS = (
    *("execveat", "fchmod", "mincore", "mkdir", "personality", "ptrace", "recvmmsg", "rmdir"),
    *("sendmmsg", "setsid", "shutdown", "socketpair", "timer_create", "timer_delete"),
    "timer_settime",
)


class Uml:
    description = "uml"
    disk_prefix = "/dev/ubd"
    channel_device = "/dev/ttyS0"
    is_emulated = False
    warning = ""

    def cell(self, hardware: Hardware) -> Cell:
        # Never seccomp=on or auto: guest programs could then write all of the guest's memory.
        args = ["/linux", f"mem={hardware.memory >> 20}M", f"initrd={hardware.initrd}"]
        args += ["uml_dir=/tmp", "lpj=1000000", "con=null", "con0=null,fd:1", "ssl=null"]
        args.append(f"ssl0=fd:{hardware.channel}")
        for letter, drive in zip(ascii_lowercase, hardware.drives, strict=False):
            # c: take no lock. d: do not obey a copy-on-write header, which names a file to open.
            args.append(
                f"ubd{drive.letter or letter}{'' if drive.writable else 'r'}cd={drive.path}"
            )
        if hardware.saves_to is not None:
            args.append(f"save={hardware.saves_to}")
        if hardware.saved:
            args.append(f"restore={hardware.saved}")
        if hardware.tap is not None:
            args.append(f"vec0:transport=fd,fd={hardware.tap},vec=0")
        if tsc_is_steady():
            args.append("steady_tsc")
        files = with_libraries(hardware.kernel, "/linux")
        return Cell([*args, *kernel_words(hardware)], files, system_calls=_SYSTEM_CALLS)


@cache
def tsc_is_steady() -> bool:
    """Linux withdraws the TSC as a clock source when it finds that cores disagree or drift."""
    try:
        sources = Path("/sys/devices/system/clocksource/clocksource0/available_clocksource")
        flags = set(Path("/proc/cpuinfo").read_text().split())
        return "tsc" in sources.read_text().split() and {"constant_tsc", "nonstop_tsc"} <= flags
    except OSError:
        return False
