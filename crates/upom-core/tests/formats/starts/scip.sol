objective value:                         10.000000001
a                                                  -0 	(obj:3)
b                                                   1 	(obj:4)
c                                                  -0 	(obj:-1)
lots                                                3 	(obj:2)
quadobjvar                                      1e-09 	(obj:1)
indslack_ind                                       -0 	(obj:0)
