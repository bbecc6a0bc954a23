status: finished
stdout: "0\n139\n"
