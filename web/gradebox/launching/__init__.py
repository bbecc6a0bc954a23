"""What runs a machine's kernel: UML or QEMU, always inside the jail."""
