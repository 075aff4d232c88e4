# mcrel sweep replacement_age.yaml --measure cost --vary age=2000,3500,5000,6500,9000
name: The age at which a gearbox is best replaced
description: >
  Made-up data. A planned change is cheap and quick, and a breakdown is neither. docs/studies.md goes through it.
mission_time: 20 yr
parameters:
  age: 5000 h
top: gearbox
downtime_cost: 250 /h

components:
  gearbox:
    failure: {weibull: {shape: 3, scale: 12000 h}}
    repair: {fixed: 80 h}
    maintenance: {at_age: age, duration: 10 h}
    cost: {failure: 20000, maintenance: 3000}

references:
  - {measure: cost, value: 278005.71, source: the renewal equation on a grid}
  - {measure: cost, value: 365720.74, source: the same, set: {age: 9000 h}}
