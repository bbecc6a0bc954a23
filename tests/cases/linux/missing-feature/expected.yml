status: failed
vm_log: machines have no user namespaces
