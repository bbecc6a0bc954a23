status: failed
vm_log: max_processes
