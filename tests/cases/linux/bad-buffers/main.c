#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
int main(void) {
    char *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    int ends[2];
    if (pipe(ends) || write(ends[1], "x", 1) != 1) return 1;
    *page = 1;
    madvise(page, 4096, MADV_FREE);
    if (read(ends[0], page, 1) != 1) return 2;
    madvise(page, 4096, MADV_PAGEOUT);
    if (*page != 'x') return 3;
    mprotect(page, 4096, PROT_NONE);
    return write(ends[1], page, 1) == -1 && errno == EFAULT ? 0 : 4;
}
