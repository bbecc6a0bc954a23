# The tests that differ, under the row of docs/linux.md that explains them.
kernel features: [io-uring, key, mm/memfd_secret]
x86 corners:
  - x86/corrupt_xstate_header_64
  - x86/fsgsbase_64
  - x86/syscall_arg_fault_64
  - x86/sysret_rip_64
  - x86/test_vsyscall_64
UDP-Lite: ["test_socket*UDPLITE*"]
