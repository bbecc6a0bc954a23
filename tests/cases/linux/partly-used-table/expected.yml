ram: 512M
status: finished
stdout: "85674600\n"
peak_memory: [305M, 320M]
