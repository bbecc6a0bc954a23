#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
int main(void) {
    char *volatile shared = memset(malloc(8 << 20), 1, 8 << 20);
    for (int child = 0; child < 150; child++)
        if (!fork()) {
            for (int at = 0; at < 8; at++) shared[at << 20] = 2, *(volatile char *)malloc(1 << 20) = 1;
            sleep(1);
            _exit(0);
        }
    while (wait(0) > 0) {}
}
