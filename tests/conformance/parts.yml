# What `make conformance` runs. Each line is one task. Left out are the tests that need root,
# and those that would take all of the host's memory in the chroot.
cpython:
  - test_os test_posix test_resource test_pty test_tty test_termios test_fcntl test_ioctl
  - test_subprocess test_fork1 test_wait3 test_wait4 test_popen
  - test_signal test_threadsignals test_eintr test_faulthandler
  - test_time test_sched test_thread test_threading test_threading_local
  - test_file test_fileio test_stat test_shutil test_tempfile test_glob test_pathlib
  - test_mmap test_gc test_memoryview test_ctypes
  - test_socket test_socket:BasicUDPLITETest test_select test_selectors test_poll test_epoll
    test_socketserver
  - test_multiprocessing_fork.test_processes test_concurrent_futures.test_process_pool
stress-ng:
  - access acl chdir chmod copy-file dentry dir dnotify dup fallocate fcntl fifo filename flock
  - fpunch fsize fstat full getdent hdd inotify lease link lockf lockofd memfd null open
  - rename seal seek sendfile splice symlink tee touch urandom utime xattr zero
  - daemon exec exit-group fork get kcmp kill nice personality pidfd prctl pthread ptrace pty
  - rlimit schedpolicy seccomp session spawn switch vfork wait yield zombie
  - bad-altstack context fp-error longjmp priv-instr sigabrt sigbus sigchld sigfd sigfpe sighup
  - sigill sigio signal signest sigpending sigpipe sigq sigrt sigsegv sigsuspend sigtrap
  - alarm clock hrtimers itimer nanosleep sigvtalrm sigxcpu sigxfsz sleep time-warp timer timerfd
  - bigheap madvise malloc mincore misaligned mmap mmapaddr mmapfixed mprotect mremap msync munmap
  - pagemove shm shm-sysv stackmmap vm vm-addr vm-rw vm-segv vm-splice
  - epoll eventfd futex mq msg mutex pipe poll sem sem-sysv sock sockdiag sockpair udp
  - atomic cpu fma fp matrix memcpy regs str vecmath aio aiol io-uring key userfaultfd
kselftest:
  - x86/check_initial_reg_state_64 x86/corrupt_xstate_header_64 x86/fsgsbase_64
    x86/fsgsbase_restore_64 x86/mov_ss_trap_64 x86/nx_stack_64 x86/sigaltstack_64
    x86/sigtrap_loop_64 x86/single_step_syscall_64 x86/syscall_arg_fault_64 x86/syscall_nt_64
    x86/syscall_numbering_64 x86/sysret_rip_64 x86/sysret_ss_attrs_64 x86/test_mremap_vdso_64
    x86/test_vsyscall_64
  - mm/cow mm/madv_populate mm/map_fixed_noreplace mm/map_populate mm/mdwe_test mm/memfd_secret
    mm/mkdirty mm/mlock2-tests mm/mrelease_test mm/mremap_dontunmap mm/mseal_test
    mm/on-fault-limit mm/seal_elf
  - timers/inconsistency-check timers/mqueue-lat timers/nanosleep timers/nsleep-lat
    timers/posix_timers
