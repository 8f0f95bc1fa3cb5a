* Open the cheapest two or three depots that serve every region.
NAME          depots
ROWS
 N  cost
 G  north
 G  south
 G  west
 L  open
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    harbour   cost                 7   north                1
    harbour   west                 1   open                 1
    airport   cost                 9   north                1
    airport   south                1   open                 1
    station   cost                 4   south                1
    station   open                 1
    quarry    cost                 3   west                 1
    quarry    open                 1
    MARKER    'MARKER'                 'INTEND'
RHS
    RHS       north                1   south                1
    RHS       west                 1   open                 3
RANGES
    RANGE     open                 1
BOUNDS
 UP BOUND     harbour              1
 UP BOUND     airport              1
 UP BOUND     station              1
 UP BOUND     quarry               1
ENDATA
