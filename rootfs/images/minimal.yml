# Debian's essential packages: bash and the usual commands.
test: test "$(echo ok | sed s/o/O/)" = Ok
