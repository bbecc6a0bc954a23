"""input() flushes what has been printed, so each line costs a system call."""

for _ in range(int(input())):
    print(int(input()) + 1)
