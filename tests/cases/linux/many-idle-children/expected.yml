status: finished
peak_memory: [8M, 50M]
