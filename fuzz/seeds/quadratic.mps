NAME q
OBJSENSE
 MAX
ROWS
 N obj
 E r
COLUMNS
 a obj 1 r 1
 b obj 2 r 1
RHS
 rhs r 1 obj -3
RANGES
 rng r 1
BOUNDS
 BV x a
 BV x b
QUADOBJ
 a b 2
ENDATA
