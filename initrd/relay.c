/*
 * Stands between two programs' pipes, for go-judge's `proxy`: it carries file 0 to file 1, and
 * copies the first bytes to file 2. The writer never learns that the reader has gone.
 *
 * Each of its system calls delays an interactive program, so it makes as few as it can.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "roles.h"

#define NOBODY 65534
#define PIECE (64 << 10)

/* Where the kernel puts the results of io_submit. */
struct ring {
    unsigned id, size, head, tail, rest_of_header[4];
    struct io_event events[];
};

static int has_reader = 1;

static int write_all(int fd, const char *data, ssize_t size)
{
    for (ssize_t done; size > 0; data += done, size -= done)
        if ((done = write(fd, data, size)) < 0)
            return 0;
    return 1;
}

static ssize_t next_result(volatile struct ring *ring)
{
    ssize_t result = ring->events[ring->head].res;

    ring->head = (ring->head + 1) % ring->size;
    return result;
}

/* On pipes, io_submit does its requests in turn and waits for each. So one call does for two. */
static ssize_t pass_on_and_read(aio_context_t context, const char *said, ssize_t size, char *room)
{
    struct iocb calls[] = {
        {.aio_lio_opcode = IOCB_CMD_PWRITE, .aio_fildes = 1, .aio_buf = (long)said, .aio_nbytes = size},
        {.aio_lio_opcode = IOCB_CMD_PREAD, .aio_fildes = 0, .aio_buf = (long)room, .aio_nbytes = PIECE},
    };
    long done = 0;

    if (context && has_reader)
        done = syscall(SYS_io_submit, context, 2, (struct iocb *[]){calls, calls + 1});
    if (done > 0)
        has_reader = next_result((struct ring *)context) == size;
    else
        has_reader = has_reader && write_all(1, said, size);
    return done == 2 ? next_result((struct ring *)context) : read(0, room, PIECE);
}

int relay(long long wanted)
{
    static char kept[2 * PIECE];
    aio_context_t context = 0;
    ssize_t held = 0, size;

    signal(SIGPIPE, SIG_IGN);
    fcntl(0, F_SETPIPE_SZ, 4 * PIECE);
    /* The writer is about to wait for its answer. To cut in before that adds two switches. */
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
    syscall(SYS_io_setup, 2, &context);
    if (setgid(NOBODY) || setuid(NOBODY))
        return 1;
    for (size = read(0, kept, PIECE); size > 0;) {
        const char *said = kept + held;
        ssize_t share = size < wanted ? size : wanted;

        held += share;
        wanted -= share;
        if (held >= PIECE || (held && !wanted)) {
            write_all(2, kept, held);
            held = 0;
        }
        size = pass_on_and_read(context, said, size, kept + held);
    }
    close(1);
    write_all(2, kept, held);
    return close(2) != 0;
}
