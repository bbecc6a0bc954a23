packages: [nodejs, npm]
test: npm --version
