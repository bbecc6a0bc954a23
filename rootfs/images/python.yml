packages: [locales, ca-certificates, procps, python3, python3-pytest]
run:
  - localedef -i en_US -f UTF-8 en_US.UTF-8
  - python3 -m compileall -q /usr/lib/python3 /usr/lib/python3.* || true
preload:
  - /usr/bin/bash
  - /usr/lib/*/libc.so.6
  - /usr/bin/python3.*[0-9]
  - /usr/lib/python3.*/__pycache__/*
  - /usr/lib/python3/dist-packages/_pytest/**/*.pyc
test: python3 -m pytest --version
