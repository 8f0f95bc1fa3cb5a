Columns
    Index Status        Lower        Upper       Primal         Dual  Type        Name
        0                   0            1           -0               Integer     a
        1                   0            1            1               Integer     b
        2                   0            3            3               Integer     lots
        3                   0            1           -0               Integer     c
Rows
    Index Status        Lower        Upper       Primal         Dual  Name
        0                -inf            4            4               room
        1                -inf            1            1               a

Model status: Optimal

Objective value: 10
Objective bound: 10
MIP rel gap: 0%
