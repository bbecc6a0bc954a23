# The files that are taken from a student. All else here is yours, and students cannot read it.
submit: [median.py]
# Your tests import this as usual, but it runs in a process of the student's own.
isolate: [median]
run: python3 -m pytest -q -p no:cacheprovider --junitxml=report.xml
report: report.xml
limits: {timeout: 30}
# A test is worth 1 unless it is named here.
points: {test_even_count: 2}
# The feedback says nothing of these.
hidden: [test_hidden*]
