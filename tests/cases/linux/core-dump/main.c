int counter;
static void inner(int *nowhere) { *nowhere = 1; }
static void outer(void) { inner(0); }
int main(void) {
    for (int i = 0; i < 3; i++) counter += 7;
    outer();
}
