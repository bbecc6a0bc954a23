/*
 * User id 0 as a container gives it, for an assignment's setup and for Gradescope's scripts.
 *
 * The program sees neither the agent nor a disk: it has process, mount, IPC and host-name
 * namespaces of its own, a /proc that cannot be written to, and only the capabilities that
 * installing packages needs. So it cannot make a device, mount, leave its root or trace.
 */
#define _GNU_SOURCE
#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "roles.h"

#define KEPT                                                                                  \
    (1 << CAP_CHOWN | 1 << CAP_DAC_OVERRIDE | 1 << CAP_FOWNER | 1 << CAP_FSETID | 1 << CAP_KILL | \
     1 << CAP_SETGID | 1 << CAP_SETUID)

static void drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[2] = {{.effective = KEPT, .permitted = KEPT}};

    for (long number = 0; prctl(PR_CAPBSET_READ, number) >= 0; number++)
        if (number >= 32 || !(KEPT >> number & 1))
            must(prctl(PR_CAPBSET_DROP, number));
    must(syscall(SYS_capset, &header, sets));
}

/* Returns in the child. The parent reaps whatever ends, and ends with the child. */
static void go_on_in_child(void)
{
    int child = must(fork()), status, ended;

    if (!child)
        return;
    stop_reporting();
    signal(SIGINT, SIG_IGN);
    while ((ended = wait(&status)) != child && ended >= 0)
        ;
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

void contain_root(void)
{
    must(unshare(CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWIPC | CLONE_NEWUTS));
    go_on_in_child();
    must(mount("proc", "/proc", "proc", MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL));
    drop_capabilities();
    /* Or /proc/1/exe would lead out of the root, to this very program. */
    must(prctl(PR_SET_DUMPABLE, 0L));
    go_on_in_child();
}
