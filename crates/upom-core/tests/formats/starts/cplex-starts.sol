<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolutions version="1.2">
 <CPLEXSolution version="1.2">
  <header
    problemName="m.lp"
    solutionName="m1"
    solutionIndex="0"
    MIPStartEffortLevel="0"
    writeLevel="2"/>
  <variables>
   <variable name="a" index="0" value="0"/>
   <variable name="b" index="1" value="1"/>
   <variable name="lots" index="2" value="3"/>
   <variable name="c" index="3" value="0"/>
  </variables>
 </CPLEXSolution>
 <CPLEXSolution version="1.2">
  <header
    problemName="m.lp"
    solutionName="m2"
    solutionIndex="1"
    MIPStartEffortLevel="0"
    writeLevel="2"/>
  <variables>
   <variable name="a" index="0" value="0"/>
   <variable name="b" index="1" value="0"/>
   <variable name="lots" index="2" value="0"/>
   <variable name="c" index="3" value="0"/>
  </variables>
 </CPLEXSolution>
</CPLEXSolutions>
