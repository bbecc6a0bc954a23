#include <stdlib.h>
static long descend(int kilobytes) {
    volatile char frame[1000];
    frame[0] = 1;
    return kilobytes ? descend(kilobytes - 1) + frame[0] : 0;
}
int main(int count, char **words) { return !descend(atoi(words[1])); }
