aliases: [c++]
labels: {io.sorna.mode: query+pty, io.sorna.maxmem: 512m, io.sorna.timeout: 60}
snippet: main.cpp
query: g++ "$SNIPPET" -o /tmp/snippet/main -pthread && exec stdbuf -o0 /tmp/snippet/main
build: if [ -f Makefile ]; then make; else shopt -s globstar nullglob; g++ ./**/*.{cpp,cc} -o main -pthread; fi
exec: if [ -f main ]; then exec stdbuf -o0 ./main; else exec stdbuf -o0 ./a.out; fi
