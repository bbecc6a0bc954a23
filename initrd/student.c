/*
 * `as-student PROGRAM ARGUMENT...`, with which a teacher's script starts a program as the student.
 *
 * No program can gain rights, so a broker that launch.c leaves behind does it. The command sends
 * its files and arguments to the broker's socket, which only the teacher can reach. A monitor,
 * still root, waits for the program, sends back its status, and kills it if the command goes away.
 * Only the process that has become the student reads the request.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "roles.h"

#define HOME "/home/student"
#define MOST_BYTES (128 * 1024)
#define FILES 4 /* Input, output, errors, and the program if it is a file of the teacher's. */

static const struct sockaddr_un ADDRESS = {AF_UNIX, "/run/gradebox/student"};

static char words[MOST_BYTES];
static union {
    struct cmsghdr header;
    char room[CMSG_SPACE(FILES * sizeof(int))];
} files;
static struct iovec part = {words, MOST_BYTES - 1};
static struct msghdr request = {
    .msg_iov = &part, .msg_iovlen = 1, .msg_control = &files, .msg_controllen = sizeof(files)};

static int or_quit(int result, const char *what)
{
    if (result < 0) {
        dprintf(2, "as-student: %s: %s\n", what, strerror(errno));
        _exit(errno == ENOENT ? 127 : 126);
    }
    return result;
}

static _Noreturn void end_like(int status)
{
    if (WIFSIGNALED(status)) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
        signal(WTERMSIG(status), SIG_DFL);
        raise(WTERMSIG(status));
    }
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

int as_student(char **args)
{
    int line = socket(AF_UNIX, SOCK_SEQPACKET, 0), status;
    int fds[FILES] = {0, 1, 2, *args && strchr(*args, '/') ? open(*args, O_RDONLY) : -1};
    size_t size = (FILES - (fds[3] < 0)) * sizeof(int);

    if (!*args) {
        dprintf(2, "usage: as-student PROGRAM ARGUMENT...\n");
        return 2;
    }
    for (part.iov_len = 0; *args; part.iov_len += strlen(*args++) + 1) {
        errno = E2BIG;
        or_quit(part.iov_len + strlen(*args) + 1 < MOST_BYTES ? 0 : -1, "the arguments");
        strcpy(words + part.iov_len, *args);
    }
    files.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(size), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&files.header), fds, size);
    request.msg_controllen = CMSG_SPACE(size);
    or_quit(connect(line, (const void *)&ADDRESS, sizeof(ADDRESS)), "only `run` can use this");
    or_quit(sendmsg(line, &request, 0), "cannot ask");
    /* The program's end, not ours, is to be the end of its pipes. */
    for (int fd = 0; fd < 3; fd++)
        close(fd);
    if (read(line, &status, sizeof(status)) != sizeof(status))
        return 126;
    end_like(status);
}

static _Noreturn void become_student(int line, int student)
{
    int score = or_quit(open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC), "/proc");
    int fds[FILES] = {-1, -1, -1, -1}, count = 0;
    static char *args[MOST_BYTES];

    or_quit(write(score, "500", 3), "/proc"); /* When memory runs out, the tests go last. */
    or_quit(setsid(), "setsid");
    or_quit(setgroups(0, NULL) | setgid(student) | setuid(student), "setuid");
    or_quit(prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L), "prctl");

    int size = or_quit(recvmsg(line, &request, MSG_CMSG_CLOEXEC), "no request");
    if (!size || !CMSG_FIRSTHDR(&request))
        _exit(126);
    memcpy(fds, CMSG_DATA(&files.header), files.header.cmsg_len - CMSG_LEN(0));
    for (int fd = 0; fd < 3; fd++)
        or_quit(dup2(fds[fd], fd), "dup2");
    for (char *word = words; word < words + size; word += strlen(word) + 1)
        args[count++] = word;
    or_quit(chdir(HOME), HOME);
    if (fds[3] >= 0 && access(*args, F_OK)) {
        fcntl(fds[3], F_SETFD, 0); /* A script's interpreter reads it through this. */
        fexecve(fds[3], args, environ);
    } else {
        execvp(*args, args);
    }
    _exit(or_quit(-1, *args));
}

static _Noreturn void monitor(int line, int student)
{
    int program = or_quit(fork(), "fork"), status;

    if (!program)
        become_student(line, student);
    struct pollfd ends[] = {{line, POLLRDHUP, 0}, {syscall(SYS_pidfd_open, program, 0), POLLIN, 0}};
    poll(ends, 2, -1);
    kill(-program, SIGKILL);
    kill(program, SIGKILL);
    waitpid(program, &status, 0);
    _exit(send(line, &status, sizeof(status), MSG_NOSIGNAL) < 0);
}

/* Returns in the caller, which goes on to become the teacher. */
void start_students_broker(int student, char **env)
{
    int listener = must(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)), status;

    unlink(ADDRESS.sun_path);
    must(bind(listener, (const void *)&ADDRESS, sizeof(ADDRESS)));
    must(chmod(ADDRESS.sun_path, 0666)); /* Its folder is the teacher's alone. */
    must(listen(listener, 64));
    if (must(fork())) {
        wait(&status);
        if (status)
            _exit(127);
        return;
    }

    /* What the teacher's script leaves in these is not for the student to read or to plant. */
    must(unshare(CLONE_NEWNS));
    for (char **folder = (char *[]){"/tmp", "/var/tmp", "/dev/shm", NULL}; *folder; folder++)
        if (!access(*folder, F_OK))
            must(mount("tmpfs", *folder, "tmpfs", MS_NOSUID | MS_NODEV, NULL));
    must(setsid());
    if (must(fork())) /* The teacher's shell is not to have a child that it never started. */
        _exit(0);
    stop_reporting();
    environ = env;
    unsetenv("TMPDIR");
    setenv("HOME", HOME, 1);
    setenv("USER", "student", 1);
    setenv("LOGNAME", "student", 1);
    signal(SIGCHLD, SIG_IGN);
    for (;;) {
        int line = accept4(listener, NULL, NULL, SOCK_CLOEXEC);

        if (line >= 0 && !fork()) {
            signal(SIGCHLD, SIG_DFL);
            monitor(line, student);
        }
        close(line);
    }
}
