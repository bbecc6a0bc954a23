/* A small test harness. run-tests starts the program once for each TEST, by its name. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *wanted_test;
static void (*chosen_test)(void);
static char password[64];

/* This runs before anything of the solution's. */
__attribute__((constructor(101))) static void begin(int count, char **words)
{
    setvbuf(stdout, NULL, _IONBF, 0); /* What was printed is then seen after a crash too. */
    wanted_test = count > 1 ? words[1] : "";
    if (scanf("%63s", password) != 1)
        exit(2);
}

#define TEST(name)                                               \
    static void name(void);                                      \
    __attribute__((constructor)) static void choose_##name(void) \
    {                                                            \
        if (!strcmp(wanted_test, #name))                         \
            chosen_test = name;                                  \
    }                                                            \
    static void name(void)

#define EQUAL(got, wanted)                                          \
    do {                                                            \
        long long a = (got), b = (wanted);                          \
        if (a != b) {                                               \
            printf("%s is %lld, and should be %lld\n", #got, a, b); \
            exit(1);                                                \
        }                                                           \
    } while (0)

/* A test passes by reaching its end. A solution that calls exit(0) does not know the password. */
int main(void)
{
    chosen_test();
    printf("\n%s\n", password);
    return 0;
}
