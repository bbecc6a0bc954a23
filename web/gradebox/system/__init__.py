"""What Gradebox needs of the host's operating system: its tools, files, locks and processes."""
