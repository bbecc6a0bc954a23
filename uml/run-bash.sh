#!/bin/sh
# Opens a shell in a machine. The arguments are those of `gradebox shell`.
set -e
top=$(dirname "$(readlink -f "$0")")/..
[ -x "$top/.venv/bin/gradebox" ] || make -C "$top" setup
exec "$top/.venv/bin/gradebox" shell "$@"
