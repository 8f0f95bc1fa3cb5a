Minimize
 obj: 2 a - b + [ 4 a * b + 2 c ^ 2 ] / 2 + 3
Subject To
 r: a + b - 1 >= 0
 -1 <= a - c <= 0
Bounds
 0 <= c <= 1
 d = 1
General
 c
Binary
 a b
End
