Optimal - objective value 10.00000000
      1 b                      1                       4
      2 lots                   3                       2
