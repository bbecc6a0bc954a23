labels: {io.sorna.mode: query+pty, io.sorna.maxmem: 512m, io.sorna.timeout: 60}
snippet: Main.java
# `java FILE` would start the first class, which may be a helper.
query: |
  public=$(sed -nE 's/^\s*public\s+(\w+\s+)?(class|record|enum|interface)\s+(\w+).*/\3/;T;p;q' "$SNIPPET")
  rm -rf /tmp/snippet/java; mkdir /tmp/snippet/java; cp "$SNIPPET" "/tmp/snippet/java/${public:-Main}.java"
  (cd /tmp/snippet/java && javac -d . ./*.java) || exit
  main=$(cd /tmp/snippet/java && grep -rlazP --include='*.class' '^\x04main' | sed 's/.class$//' | sort)
  exec java -cp /tmp/snippet/java "$( (grep -E "(^|/)${public:-Main}$" <<< "$main"; echo "${main:-Main}") | head -n 1)"
build: shopt -s globstar; javac -d . ./**/*.java
exec: exec java Main
