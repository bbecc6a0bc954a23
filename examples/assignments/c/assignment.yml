# The files that are taken from a student. All else here is yours.
submit: [gcd.c]
# It prints TAP, so no `report` is named.
run: bash run-tests as-student
limits: {timeout: 60}
points: {coprime: 2}
hidden: [hidden*]
