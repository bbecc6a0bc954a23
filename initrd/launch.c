/*
 * Sheds the agent's rights and becomes a program. rootfs/agent/launch.py writes the arguments.
 *
 * This is C because the agent would otherwise have to fork its Python, and under UML the page
 * faults of that take 20 ms. Everything comes as an argument, the program's environment too, so
 * that nothing of a user's can steer the C library while we are root.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "roles.h"

static char **arguments;
static int report = -1;
struct outcome outcome;

static char *text(void) { return *++arguments; }

static long long number(void) { return atoll(text()); }

/* A list is its items, each after a "+", and then an empty word. */
static char **list(void)
{
    char **items = arguments + 1;
    while (*text())
        ++*arguments;
    *arguments = NULL;
    return items;
}

int must(int result)
{
    if (result < 0) {
        outcome.error = errno;
        if (report >= 0)
            dprintf(report, " %d", errno);
        _exit(127);
    }
    return result;
}

void stop_reporting(void) { close(report); }

/* box.c has entered its other namespaces. */
static void enter_box(const char *host_name)
{
    must(unshare(CLONE_NEWNS));
    must(mount("proc", "proc", "proc", MS_NOSUID | MS_NODEV, "hidepid=2"));
    must(sethostname(host_name, strlen(host_name)));
}

static void limit_resources(char **pairs)
{
    for (; *pairs; pairs += 2) {
        rlim_t most = strtoull(pairs[1], NULL, 10);
        must(setrlimit(atoi(pairs[0]), &(struct rlimit){most, most}));
    }
}

/* The code takes the place of its digits. */
static void filter_system_calls(char *hex)
{
    size_t size = strlen(hex) / 2;
    struct sock_fprog program = {size / sizeof(struct sock_filter), (struct sock_filter *)hex};

    for (size_t i = 0; i < size; i++)
        hex[i] = strtol((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
    must(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
}

/* The last candidate is left for execve to explain. */
static char *first_runnable(char **paths)
{
    struct stat file;

    for (; paths[1]; paths++)
        if (!stat(*paths, &file) && S_ISREG(file.st_mode) && !access(*paths, X_OK))
            break;
    return *paths;
}

int become(char **words)
{
    arguments = words;
    report = number();
    int uid = number(), terminal = number(), is_contained = number(), student = number();
    char *cgroup = text(), *root = text(), *host_name = text(), *directory = text();
    char *filter = text(), **limits = list(), **paths = list(), **args = list(), **env = list();
    struct timespec now;

    if (report >= 0)
        must(fcntl(report, F_SETFD, FD_CLOEXEC));
    int members = must(open(cgroup, O_WRONLY | O_CLOEXEC));
    must(write(must(open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC)), "0", 1));
    if (terminal >= 0) {
        must(fchown(terminal, uid, uid));
        must(ioctl(terminal, TIOCSCTTY, 0));
    }
    must(chdir(root));
    if (*host_name)
        enter_box(host_name);
    must(chroot("."));

    umask(022);
    must(setgroups(0, NULL));
    if (is_contained || student) /* What these start belongs to the program. */
        must(write(members, "0", 1));
    if (is_contained)
        contain_root();
    if (student)
        start_students_broker(student, env);
    must(setgid(uid));
    must(setuid(uid));
    must(prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L));
    if (*filter)
        filter_system_calls(filter);
    must(chdir(directory));
    char *path = first_runnable(paths);

    clock_gettime(CLOCK_MONOTONIC, &now);
    outcome.started = now.tv_sec * 1000000000LL + now.tv_nsec;
    if (report >= 0)
        dprintf(report, "%lld", outcome.started);
    limit_resources(limits);
    /* Joining last keeps our time and memory out of the program's account. */
    if (!is_contained && !student)
        must(write(members, "0", 1));
    args[0] = path;
    return must(execve(path, args, env));
}

int main(int count, char **words)
{
    if (count && !strcmp(basename(*words), "as-student"))
        return as_student(words + 1);
    if (count == 2 && !strcmp(*words, "relay"))
        return relay(atoll(words[1]));
    return become(words);
}
