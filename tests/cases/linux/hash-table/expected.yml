ram: 1G
status: finished
stdout: "2932083\n"
peak_memory: [498M, 506M]
