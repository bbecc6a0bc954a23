ram: 512M
status: finished
