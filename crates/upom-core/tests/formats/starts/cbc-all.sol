Optimal - objective value 10.00000000
      0 room                   4                      -0
      1 a                      1                      -0
      0 a                      0                       3
      1 b                      1                       4
      2 lots                   3                       2
      3 c                      0                      -1
