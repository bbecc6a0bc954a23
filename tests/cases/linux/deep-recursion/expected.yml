ram: 1G
status: finished
stdout: "1000000\n"
