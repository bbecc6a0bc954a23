status: finished
peak_memory: [98M, 110M]
