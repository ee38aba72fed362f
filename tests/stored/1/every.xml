<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="every.model">
    <annotation>
      <statements xmlns="urn:sympatry:statements:1">real a, x
output R0
assume I + S = 1
assume k &lt; 3
claim exists {S, I, x} implies R0 &gt; 0</statements>
    </annotation>
    <listOfCompartments>
      <compartment id="N" spatialDimensions="3" size="50" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="N" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="I" compartment="N" initialConcentration="0.1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="x" compartment="N" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="a" value="-0.1" constant="true"/>
      <parameter id="beta" value="2" constant="true"/>
      <parameter id="gamma" value="0.333333333333333" constant="true"/>
      <parameter id="k" value="1" constant="false"/>
      <parameter id="R0" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="S">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <cn type="integer"> 1 </cn>
            <apply>
              <times/>
              <cn type="integer"> -1 </cn>
              <ci> I </ci>
            </apply>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="gamma">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <cn type="rational"> 1 <sep/> 3 </cn>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="R0">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci> beta </ci>
            <apply>
              <power/>
              <ci> gamma </ci>
              <cn type="integer"> -1 </cn>
            </apply>
          </apply>
        </math>
      </assignmentRule>
      <rateRule variable="x">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <ci> a </ci>
            <apply>
              <power/>
              <ci> I </ci>
              <cn type="integer"> 2 </cn>
            </apply>
            <apply>
              <times/>
              <cn type="integer"> -1 </cn>
              <ci> k </ci>
              <ci> x </ci>
            </apply>
          </apply>
        </math>
      </rateRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="event1" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="I" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> N </ci>
              <ci> S </ci>
              <ci> beta </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="event2" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> I </ci>
              <ci> N </ci>
              <ci> gamma </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="event3" reversible="false">
        <listOfReactants>
          <speciesReference species="S" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="I" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <cn type="rational"> 1 <sep/> 100 </cn>
              <ci> N </ci>
              <ci> S </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="trigger1" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> t </csymbol>
              <cn type="integer"> 25 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="x">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn type="integer"> 2 </cn>
            </math>
          </eventAssignment>
          <eventAssignment variable="k">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn type="rational"> 1 <sep/> 2 </cn>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
