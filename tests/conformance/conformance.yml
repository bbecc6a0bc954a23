# Test suites that others wrote, from Debian. `make conformance` runs them.
base: python
packages:
  - libpython3.13-testsuite
  - stress-ng
  - build-essential
  - gdb
  - libcap-dev
  - libnuma-dev
  - liburing-dev
  - linux-source
  - xz-utils
  - googletest
  - libgtest-dev
  - libcatch2-dev
  - gcc-multilib
files:
  /usr/local/sbin/build-selftests: build-selftests
run:
  - bash /usr/local/sbin/build-selftests
