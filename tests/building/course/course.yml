packages: [bc]
pip: [humanize==4.9.0]
files:
  /opt/course/grade: grade
run:
  - echo built > /opt/course/mark
env: {COURSE: algorithms}
workdir: /app
tmc_run: /opt/course/grade
limits: {timeout: 3, memory: 200M}
test: python3 -c 'import humanize' && test "$(echo 6*7 | bc)" = 42
