"""Sorna's kernel sessions, as an adapter over the machine.

"Kernel" here is Sorna's word for a language environment, not the guest's Linux.
"""
