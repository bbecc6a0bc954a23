#include <stdio.h>

int gcd(int a, int b);

static int fails(int a, int b, int wanted)
{
    int got = gcd(a, b);
    printf("%s gcd(%d, %d) = %d\n", got == wanted ? "PASS" : "FAIL", a, b, got);
    return got != wanted;
}

int main(void)
{
    return fails(12, 4, 4) | fails(12, 18, 6) | fails(7, 5, 1);
}
