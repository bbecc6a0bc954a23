labels: {io.sorna.mode: query+pty, io.sorna.maxmem: 256m, io.sorna.timeout: 30}
snippet: main.c
query: gcc "$SNIPPET" -o /tmp/snippet/main -pthread -lm -lrt -ldl && exec stdbuf -o0 /tmp/snippet/main
build: if [ -f Makefile ]; then make; else shopt -s globstar; gcc ./**/*.c -o main -pthread -lm -lrt -ldl; fi
exec: if [ -f main ]; then exec stdbuf -o0 ./main; else exec stdbuf -o0 ./a.out; fi
