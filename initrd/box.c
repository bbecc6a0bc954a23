/*
 * Starts the processes of a box. The agent loads this, with the rest of launch, as a library.
 *
 * Under UML an address space costs a process on the host, and a fault for each page. So these
 * children share the agent's memory: process 1 for good, and a program until its execve. The agent
 * handles no signal but SIGCHLD, so that nobody can make them run its code.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "roles.h"

/* Process 1 makes these ahead of the program, while no client waits. */
#define NAMESPACES (CLONE_NEWNET | CLONE_NEWIPC | CLONE_NEWUTS)

static volatile int is_keeping;

static int keep(void *user)
{
    sigset_t all;

    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    signal(SIGCHLD, SIG_IGN); /* Reaps orphans. */
    /* With the user's real id it can be signalled, to no effect, as a container's can. It has
     * another effective id, so the user can neither see nor trace it. */
    int failed = setresuid((long)user, 0, 0);
    is_keeping = 1;
    while (!failed)
        pause();
    return 1;
}

/* Process 1 only has to stay. It needs its stack until it has ended, which raises no signal. */
int start_keeper(int user, char *stack, int size, int *pidfd)
{
    int flags = CLONE_VM | CLONE_FILES | CLONE_PIDFD | CLONE_NEWPID | NAMESPACES;

    is_keeping = 0;
    int pid = clone(keep, stack + size, flags, (void *)(long)user, pidfd);
    while (pid > 0 && !is_keeping)
        sched_yield();
    return pid;
}

struct program {
    char **words;
    int *files, file_count, keeper;
};

static int run(void *given)
{
    struct program *program = given;

    must(setns(program->keeper, NAMESPACES));
    must(setsid());
    for (int number = 0; number < program->file_count; number++) {
        int file = program->files[number];
        if (file >= 0)
            must(file == number ? fcntl(file, F_SETFD, 0) : dup2(file, number));
    }
    return become(program->words);
}

/* `text` is launch's arguments, each ended by a NUL. Returns once `outcome` is final. */
int start_program(char *text, int count, int *files, int file_count, int keeper)
{
    /* Not on our own stack, which could not grow under the program's limits. */
    static char stack[64 << 10] __attribute__((aligned(16)));
    struct program program = {calloc(count + 1, sizeof(char *)), files, file_count, keeper};

    if (!program.words)
        return -1;
    for (int index = 0; index < count; index++, text += strlen(text) + 1)
        program.words[index] = text;
    outcome = (struct outcome){0};
    int pid = clone(run, stack + sizeof(stack), CLONE_VM | CLONE_VFORK | SIGCHLD, &program);
    free(program.words);
    return pid;
}
