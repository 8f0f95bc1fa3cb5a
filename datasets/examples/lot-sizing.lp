\ Glass for four weeks. A kiln that is lit melts 15 to 40 tonnes; lighting it costs 90, and keeping a tonne for a week 1.5.
Minimize
 cost: 90 lit1 + 90 lit2 + 90 lit3 + 90 lit4 + 2 melt1 + 2.4 melt2 + 2.2 melt3 + 2.6 melt4
     + 1.5 stock1 + 1.5 stock2 + 1.5 stock3 + 1.5 stock4
Subject To
 week1: melt1 - stock1 = 12.5
 week2: stock1 + melt2 - stock2 = 20.25
 week3: stock2 + melt3 - stock3 = 8
 week4: stock3 + melt4 - stock4 = 27.75
 kiln1: melt1 - 40 lit1 <= 0
 kiln2: melt2 - 40 lit2 <= 0
 kiln3: melt3 - 40 lit3 <= 0
 kiln4: melt4 - 40 lit4 <= 0
Bounds
 15 <= melt1 <= 40
 15 <= melt2 <= 40
 15 <= melt3 <= 40
 15 <= melt4 <= 40
Binary
 lit1 lit2 lit3 lit4
Semi-Continuous
 melt1 melt2 melt3 melt4
End
