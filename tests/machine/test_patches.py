"""The kernel patches change speed, and nothing else."""

import platform

import pytest

from gradebox.machine import uml
from tests.support.archives import script

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="UML needs x86-64")

CLOCKS = r"""
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
static long long now(int clock, int trap) {
    struct timespec t;
    trap ? syscall(SYS_clock_gettime, clock, &t) : clock_gettime(clock, &t);
    return t.tv_sec * 1000000000LL + t.tv_nsec;
}
int main(void) {
    int backwards = 0;
    for (int clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
        long long last = 0;
        for (int i = 0; i < 40000; i++) {
            long long time = now(clock, i % 8 == 0);
            backwards += time < last;
            last = time;
            if (i % 10000 == 0) usleep(30000);
        }
    }
    printf("%d ", backwards);
}
"""
CHECK = """gcc -O1 a.c && ./a.out > stdout.txt
    cat /sys/devices/system/clocksource/clocksource0/current_clocksource >> stdout.txt"""


@pytest.mark.parametrize("steady", [True, False])
def test_the_clock_agrees_with_the_kernels_and_never_runs_backwards(grade, monkeypatch, steady):
    steady = steady and uml.tsc_is_steady()
    monkeypatch.setattr(uml, "tsc_is_steady", lambda: steady)
    result = grade(script(CHECK, **{"a.c": CLOCKS}))
    assert result.stdout == ("0 tsc\n" if steady else "0 timer\n")


@pytest.mark.parametrize("stride", [2, 3, 17, 64, 257])
def test_touching_memory_sparsely_costs_only_the_pages_touched(grade, stride):
    program = f"""
import mmap
pages = 40000
area = mmap.mmap(-1, pages * {stride} * 4096, flags=mmap.MAP_PRIVATE | 0x4000)
for page in range(pages):
    area[page * {stride} * 4096] = 1
"""
    result = grade(script("python3 sparse.py", **{"sparse.py": program}), memory=384 << 20)
    assert (result.status, result.vm_log) == ("finished", "")


def test_pages_prepared_ahead_keep_their_content(grade):
    program = """
import mmap, os
with open("file", "wb+") as file:
    file.write(b"f" * 2**22)
    file.flush()
    private = mmap.mmap(file.fileno(), 0, mmap.MAP_PRIVATE)
memory = bytearray(b"p" * 2**22)
if not os.fork():
    memory[: 2**21] = private[: 2**21] = b"c" * 2**21
    os._exit(memory.count(b"p") != 2**21 or private[:].count(b"f") != 2**21)
assert os.wait()[1] == 0 and memory == b"p" * 2**22 and open("file").read() == "f" * 2**22
"""
    result = grade(script("python3 copy_on_write.py", **{"copy_on_write.py": program}))
    assert (result.status, result.vm_log) == ("finished", "")
