// Programs of the kinds that contestants write. The first argument picks one.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <string>

static unsigned table[60000000];
const int N = 5000;
static int best[N][N], cut[N][N], sum[N + 1];

static void random_access() {
    unsigned long long state = 1, total = 0;
    for (int turn = 0; turn < 20000000; turn++) {
        state = state * 6364136223846793005ULL + 1442695040888963407ULL;
        total += table[(state >> 33) % 60000000]++;
    }
    printf("%llu\n", total);
}

// Merging piles of stones, with Knuth's bounds on the cut. It fills its tables by diagonals.
static void intervals() {
    for (int i = 0; i < N; i++) sum[i + 1] = sum[i] + i * 37 % 100 + 1, cut[i][i] = i;
    for (int length = 1; length < N; length++)
        for (int i = 0, j = length; j < N; i++, j++) {
            int least = 1 << 30;
            for (int k = cut[i][j - 1]; k <= std::min(j - 1, cut[i + 1][j]); k++)
                if (best[i][k] + best[k + 1][j] < least)
                    least = best[i][k] + best[k + 1][j], cut[i][j] = k;
            best[i][j] = least + sum[j + 1] - sum[i];
        }
    printf("%d\n", best[0][N - 1]);
}

int main(int, char **words) {
    std::string kind = words[1];
    int count, number;
    if (kind == "flushed")
        for (int line = 0; line < 200000; line++) printf("%d\n", line), fflush(stdout);
    if (kind == "streams")
        for (std::cin >> count; count-- && std::cin >> number;) std::cout << number + 1 << std::endl;
    if (kind == "random") random_access();
    if (kind == "intervals") intervals();
    if (kind == "ask")
        for (count = atoi(words[2]); count--;) {
            printf("%d\n", count), fflush(stdout);
            if (scanf("%d", &number) != 1 || number != count + 1) return 1;
        }
    if (kind == "answer")
        while (scanf("%d", &number) == 1) printf("%d\n", number + 1), fflush(stdout);
}
