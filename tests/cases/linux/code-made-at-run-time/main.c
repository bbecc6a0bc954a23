#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
static void try(volatile unsigned char *code) {
    int status;
    if (!fork()) {
        *code = 0xc3;
        ((void (*)(void))code)();
        _exit(0);
    }
    wait(&status);
    printf("%s ", status ? "faults" : "runs");
}
int main(void) {
    unsigned char stack[1];
    try(malloc(1));
    try(stack);
    try(mmap(0, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}
