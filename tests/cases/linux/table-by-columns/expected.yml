ram: 1G
status: finished
stdout: "10098396000\n"
peak_memory: [310M, 330M]
