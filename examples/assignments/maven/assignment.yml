# The files that are taken from a student. All else here is yours.
submit: [src/main/java/Palindrome.java]
# For dependencies that the image lacks, turn the network on and have them fetched once:
# setup: cp -r solution/. . && mvn --batch-mode test && rm -r target
run: mvn --batch-mode --offline test
report: target/surefire-reports/TEST-*.xml
limits: {timeout: 120}
points: {ignoresCaseAndPunctuation: 2}
