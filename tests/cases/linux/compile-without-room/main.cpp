#include <bits/stdc++.h>
int main() { return std::regex_match(std::format("{}", 1), std::regex("1+")) - 1; }
