# mcrel run sil_check.yaml --measure mean-unavailability
name: SIL check of a trip with 2oo3 sensors and 1oo2 valves
description: >
  Made-up data. A channel's dangerous failures are detected by diagnostics, found by the proof test, or missed by it
  and left until the overhaul. docs/studies.md sets the result beside the formulas of IEC 61508-6.
mission_time: 10 yr     # from one overhaul to the next
parameters:
  sensor_dd: 2e-6       # dangerous detected
  sensor_du: 3e-7       # dangerous undetected
  valve_dd: 5e-7
  valve_du: 1e-6
  beta: 0.05
  beta_d: 0.02
  proof_test: 1 yr
  coverage: 0.9         # of the proof test
  restoration: 8 h
top: no_trip

gates:
  no_trip: {or: [sensors, valves]}
  sensors: {atleast: 2, of: [sensor_1, sensor_2, sensor_3]}     # 2oo3: two must work, so two down defeat it
  valves: {and: [valve_1, valve_2]}                             # 1oo2
  sensor_1: {or: ["sensor_detected[1]", "sensor_found[1]", "sensor_missed[1]"]}
  sensor_2: {or: ["sensor_detected[2]", "sensor_found[2]", "sensor_missed[2]"]}
  sensor_3: {or: ["sensor_detected[3]", "sensor_found[3]", "sensor_missed[3]"]}
  valve_1: {or: ["valve_detected[1]", "valve_found[1]", "valve_missed[1]"]}
  valve_2: {or: ["valve_detected[2]", "valve_found[2]", "valve_missed[2]"]}

components:
  sensor_detected: {count: 3, failure: {rate: sensor_dd}, repair: {mean: restoration}}
  sensor_found:
    count: 3
    failure: {rate: coverage * sensor_du}
    <<: &tested {maintenance: {every: proof_test}, repair: {mean: restoration, starts: test}}
  sensor_missed: {count: 3, failure: {rate: (1 - coverage) * sensor_du}}
  valve_detected: {count: 2, failure: {rate: valve_dd}, repair: {mean: restoration}}
  valve_found: {count: 2, failure: {rate: coverage * valve_du}, <<: *tested}
  valve_missed: {count: 2, failure: {rate: (1 - coverage) * valve_du}}

dependencies:
  - {common_cause: sensor_detected, beta: beta_d}
  - {common_cause: sensor_found, beta: beta}
  - {common_cause: sensor_missed, beta: beta}
  - {common_cause: valve_detected, beta: beta_d}
  - {common_cause: valve_found, beta: beta}
  - {common_cause: valve_missed, beta: beta}

requirements:
  - {name: SIL 3, measure: mean-unavailability, below: 1e-3}
references:
  - {measure: mean-unavailability, value: 6.34712861e-4, source: a Markov chain for each kind of failure}
