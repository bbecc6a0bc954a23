#include "check.h"

int gcd(int a, int b);

TEST(one_divides_the_other) { EQUAL(gcd(12, 4), 4); }

TEST(coprime) { EQUAL(gcd(7, 5), 1); }

TEST(hidden_large) { EQUAL(gcd(1071, 462), 21); }
