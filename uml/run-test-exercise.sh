#!/bin/sh
# Grades the Java example, with no service.
set -e
top=$(dirname "$(readlink -f "$0")")/..
[ -x "$top/.venv/bin/gradebox" ] || make -C "$top" setup
exec "$top/.venv/bin/gradebox" run "$top/examples/java" "$@"
