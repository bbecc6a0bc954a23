# The files that are taken from a student. All else here is yours.
submit: [src/LeapYear.java]
# This runs once. The tests are compiled against the model answer, which no run then sees.
setup: javac -d tests -cp /usr/share/java/junit4.jar -sourcepath solution/src -implicit:none test/*.java
# It prints TAP, so no `report` is named.
run: bash run-tests as-student
limits: {timeout: 60}
hidden: [hidden*]
