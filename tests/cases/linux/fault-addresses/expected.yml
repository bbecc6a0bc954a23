status: finished
stdout: |
  7 2 page 0
  8 1 code 0
  4 2 code 0
  5 128 none 0
  11 128 none 0
