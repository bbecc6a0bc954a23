#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
static sigjmp_buf back;
static char *page;
static void caught(int number, siginfo_t *info, void *context) {
    void *at = (void *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    char *where = info->si_addr == at ? "code" : info->si_addr == page ? "page" : "elsewhere";
    int backwards = __builtin_ia32_readeflags_u64() & 0x400;
    asm volatile("cld");
    printf("%d %d %s %d\n", number, info->si_code, info->si_addr ? where : "none", backwards);
    siglongjmp(back, 1);
}
int main(void) {
    int numbers[] = {SIGSEGV, SIGFPE, SIGILL, SIGTRAP, SIGBUS};
    volatile int zero = 0, seven = 7;
    for (int i = 0; i < 5; i++)
        sigaction(numbers[i], &(struct sigaction){.sa_sigaction = caught, .sa_flags = SA_SIGINFO}, 0);
    page = mmap(0, 4096, PROT_READ, MAP_SHARED, memfd_create("empty", 0), 0);
    if (!sigsetjmp(back, 1)) zero = *page;
    if (!sigsetjmp(back, 1)) zero = seven / zero;
    if (!sigsetjmp(back, 1)) asm volatile("std; ud2");
    if (!sigsetjmp(back, 1)) asm volatile("int3");
    if (!sigsetjmp(back, 1)) *(volatile char *)0x8000000000000000 = 1;
}
