#include <stdio.h>
#include <stdlib.h>
int main(void) {
    size_t pages = 400000, sum = 0;
    volatile char *table = calloc(pages, 4096);
    for (size_t page = 0; page < pages; page += 8) table[page * 4096] = 1;
    for (size_t page = 0; page < pages; page++) sum += table[page * 4096];
    printf("%zu\n", sum);
}
