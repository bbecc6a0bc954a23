status: finished
stdout: >
  Hardware watchpoint Hardware watchpoint New value = 7 in main Hardware watchpoint New value = 14
  in main Breakpoint 3, outer SIGSEGV in outer in main
