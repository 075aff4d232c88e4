name: Planetary lander, from launch to the surface
description: >
  Made-up data. Each phase needs other equipment and loads it differently. What fails unnoticed in the cruise counts
  when the descent begins. docs/studies.md goes through it.
parameters:
  cruise: 200 d
top: adrift

phases:
  - {name: launch, lasts: 30 min, factors: {computer: 200, battery: 200, radar: 200, radio: 200, engine: 0}}
  - {name: cruise, lasts: cruise, factors: {radar: 0.1, engine: 0}}
  - {name: descent, lasts: 6 min, top: crash, factors: {computer: 50, radar: 500}}
  - {name: surface, lasts: 90 d, top: silence, factors: {computer: 2, battery: 3}}

gates:
  adrift: {or: [no_computer, no_battery]}
  crash: {or: [no_majority, no_battery, no_radar, no_thrust]}
  silence: {or: [adrift, no_radio]}
  no_computer: {and: computer}
  no_majority: {atleast: 2, of: computer}
  no_battery: {and: battery}
  no_radar: {and: radar}
  no_thrust: {atleast: 2, of: engine}
  no_radio: {and: radio}

components:
  computer: {count: 3, failure: {rate: 1e-6}}
  battery: {count: 2, failure: {weibull: {shape: 2, scale: 20 yr}}}
  radar: {count: 2, failure: {rate: 5e-6}}
  engine: {count: 6, failure: {rate: 0.01}}
  radio: {count: 2, failure: {rate: 8e-7}}

references:
  - {value: 1.38913124e-4, source: "binomial counts of failed units, phase by phase"}
