    .globl _start
_start:
    pushfq
    popq %rdi
    subl $0x202, %edi
    movl $60, %eax
    syscall
