#include <unistd.h>
int main(void) {
    for (int child; (child = fork()) >= 0;)
        if (!child) pause();
    return 1;
}
