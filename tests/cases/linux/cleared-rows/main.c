#include <stdlib.h>
#include <string.h>
int main(void) {
    for (int row = 0; row < 1000; row++) {
        char *volatile cells = malloc(400 << 10);
        memset(cells, 0, 100 << 10);
    }
}
