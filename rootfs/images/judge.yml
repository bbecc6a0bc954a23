base: default
packages: [fp-compiler, golang-go, rustc]
files:
  /usr/local/sbin/tune-judge: tune-judge
run:
  - bash /usr/local/sbin/tune-judge
warm_up:
  - printf '#include <bits/stdc++.h>\nint main() {}' > a.cc; g++ -O2 -std=c++17 a.cc
test: |
  printf '#include <bits/stdc++.h>\nint main() { std::cout << 42; }' > a.cc
  g++ -H -O2 -std=c++17 a.cc -o cpp 2> headers
  grep -q '^! .*gch' headers
  test "$(./cpp)" = 42
  echo 'int main(void) { return 0; }' > a.c; gcc a.c -o c; ./c
  echo 'class A { public static void main(String[] a) {} }' > A.java; javac A.java; java A
  test "$(python3 -c 'print(42)')" = 42
  echo 'begin write(42) end.' > p.pas; fpc -O2 p.pas; test "$(./p)" = 42
  echo 'package main; import "fmt"; func main() { fmt.Print(42) }' > g.go
  go build g.go; test "$(./g)" = 42
  echo 'fn main() { print!("42") }' > r.rs; rustc -O r.rs; test "$(./r)" = 42
