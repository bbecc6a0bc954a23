#include <stdio.h>
enum { ROWS = 3600, COLUMNS = 80000, USED = 22000, STEP = 100 };
static int table[ROWS][COLUMNS];
int main(void) {
    long sum = 0;
    for (int column = 0; column < USED; column += STEP)
        for (int row = 0; row < ROWS; row++) table[row][column] = row + column + 1;
    for (int row = 0; row < ROWS; row++)
        for (int column = 0; column < USED; column += STEP) sum += table[row][column];
    printf("%ld\n", sum);
}
