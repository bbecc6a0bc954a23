status: failed
exit_code: 7
stdout: "hello\n"
