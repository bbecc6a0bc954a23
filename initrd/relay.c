/*
 * Stands between two programs' pipes, for go-judge's `proxy`: it carries file 0 to file 1, and
 * copies the first bytes to file 2. The writer never learns that the reader has gone.
 *
 * Each of its system calls delays an interactive program, so it makes as few as it can.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "roles.h"

#define NOBODY 65534
#define PIECE (64 << 10)

static int write_all(int fd, const char *data, ssize_t size)
{
    for (ssize_t done; size > 0; data += done, size -= done)
        if ((done = write(fd, data, size)) < 0)
            return 0;
    return 1;
}

int relay(long long wanted)
{
    static char kept[2 * PIECE];
    ssize_t held = 0, size;
    int has_reader = 1;

    signal(SIGPIPE, SIG_IGN);
    fcntl(0, F_SETPIPE_SZ, 4 * PIECE);
    if (setgid(NOBODY) || setuid(NOBODY))
        return 1;
    for (;;) {
        if (!wanted && has_reader) {
            if (!(size = splice(0, NULL, 1, NULL, PIECE, 0)))
                break;
            has_reader = size > 0;
            continue;
        }
        if ((size = read(0, kept + held, PIECE)) <= 0)
            break;
        has_reader = has_reader && write_all(1, kept + held, size);
        size = size < wanted ? size : wanted;
        held += size;
        wanted -= size;
        if (held >= PIECE || !wanted) {
            write_all(2, kept, held);
            held = 0;
        }
    }
    close(1);
    return !write_all(2, kept, held);
}
