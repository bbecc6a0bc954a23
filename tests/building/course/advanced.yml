base: course
packages: [dc]
run:
  # Only a build that starts from the base's disk has not made the mark itself.
  - test /opt/course/mark -ot /usr/share/doc/dc && echo added to >> /opt/course/mark
  - test -c /dev/null && test -c /dev/urandom && test -e /proc/self/status
