status: finished
stdout: "ERROR: LeakSanitizer ERROR: AddressSanitizer\n"
