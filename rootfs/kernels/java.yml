labels: {io.sorna.mode: query+pty, io.sorna.maxmem: 512m, io.sorna.timeout: 60}
snippet: Main.java
query: exec java "$SNIPPET"
build: shopt -s globstar; javac -d . ./**/*.java
exec: exec java Main
