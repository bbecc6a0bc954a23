aliases: [bash, git]
labels: {io.sorna.mode: query+pty, io.sorna.maxmem: 256m, io.sorna.timeout: 60}
snippet: main.sh
query: exec bash "$SNIPPET"
build: "[ ! -f Makefile ] || make"
exec: exec bash main.sh
