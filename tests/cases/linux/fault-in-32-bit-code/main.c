#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static sigjmp_buf back;
static char stack[1 << 16];
static void caught(int number) { siglongjmp(back, number); }
int main(void) {
    struct sigaction action = {.sa_handler = caught, .sa_flags = SA_ONSTACK};
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    sigaction(SIGSEGV, &action, NULL);
    if (!sigsetjmp(back, 1))
        __asm__ volatile("pushq $0x23; pushq $0; lretq");
    puts("caught");
}
