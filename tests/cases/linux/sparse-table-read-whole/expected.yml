ram: 384M
status: finished
stdout: "50000\n"
peak_memory: [195M, 212M]
