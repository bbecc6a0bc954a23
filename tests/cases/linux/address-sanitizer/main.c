#include <stdlib.h>
int main(int count, char **words) {
    malloc(3);
    ((volatile char *)malloc(4))[2 + count] = 1;
}
