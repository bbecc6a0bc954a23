status: finished
stdout: "in outer in main = 21\n"
