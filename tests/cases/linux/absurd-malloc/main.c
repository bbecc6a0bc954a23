#include <stdlib.h>
int main(void) {
    void *volatile large = malloc(8ul << 30), *volatile absurd = malloc(1ul << 40);
    return !large || absurd;
}
