status: finished
stdout: "caught\n"
