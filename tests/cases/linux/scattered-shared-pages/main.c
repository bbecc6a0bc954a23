#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
enum { PAGES = 80000 };
int main(void) {
    int flags = MAP_SHARED | MAP_ANONYMOUS, status = 0;
    long *table = mmap(0, PAGES * 8192l, PROT_READ | PROT_WRITE, flags, -1, 0);
    for (long page = 0; page < PAGES; page++) table[page * 1024] = page;
    int child = fork();
    for (long page = 0; page < PAGES; page += 97)
        if (table[page * 1024] != page) return 1;
    if (child) wait(&status);
    return status != 0;
}
