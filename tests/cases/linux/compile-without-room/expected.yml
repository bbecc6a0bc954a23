ram: 256M
status: failed
reason: out_of_memory
