ram: 512M
status: finished
stdout: "1\n"
