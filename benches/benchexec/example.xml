<?xml version="1.0"?>
<benchmark tool="toolinfo.rankcert" walltimelimit="30 s">
  <rundefinition name="prove"/>
  <tasks name="traps">
    <include>../../tests/data/traps/*.c</include>
  </tasks>
  <resultfiles>rankcert-out/*</resultfiles>
</benchmark>
