name: Station blackout
description: >
  A small risk assessment with made-up data: two initiating events, a transfer, diesels with a common cause, and a
  cold spare pump that can be repaired. docs/risk.md goes through it.
mission_time: 24 h
top: loss_of_grid/core_damage

event_trees:
  loss_of_grid:
    frequency: 0.03 /yr
    functional_events:
      power: no_diesel
      feed: {ever_down: no_feed}
      bleed: no_bleed
    sequences:
      fed: {success: [power, feed], end_state: safe}
      bled: {success: [power, bleed], failure: feed, end_state: safe}
      dry: {success: power, failure: [feed, bleed], end_state: core_damage}
      blackout: {failure: power, transfer: blackout}
  loss_of_feedwater:
    frequency: 0.1 /yr
    functional_events:
      feed: {ever_down: no_feed}
      bleed: no_bleed
    sequences:
      fed: {success: feed, end_state: safe}
      bled: {success: bleed, failure: feed, end_state: safe}
      dry: {failure: [feed, bleed], end_state: core_damage}
  blackout:
    functional_events:
      turbine: no_turbine_feed
      recovery: grid_not_recovered
    sequences:
      recovered: {success: [turbine, recovery], end_state: safe}
      late: {success: turbine, failure: recovery, end_state: core_damage}
      early: {failure: turbine, end_state: core_damage}

gates:
  no_diesel: {and: diesel}
  no_feed: {or: [pumps, tank]}
  pumps: {spare: [duty_pump, standby_pump], demand_failure: 0.005}
  no_bleed: {or: [relief_valve, operator]}
  no_turbine_feed: {or: [turbine_pump, tank]}

components:
  diesel: {count: 3, failure: {modes: [{probability: 0.01}, {rate: 1e-3}]}}
  duty_pump: {failure: {rate: 2e-4}, repair: {mean: 10 h}}
  standby_pump: {failure: {rate: 2e-4}, repair: {mean: 10 h}, dormancy: cold}
  tank: {failure: {probability: 1e-6}}
  relief_valve: {failure: {probability: 0.004}}
  operator: {failure: {probability: 0.02}}
  turbine_pump: {failure: {modes: [{probability: 0.007}, {rate: 5e-4}]}}
  grid_not_recovered: {failure: {probability: 0.1}}

dependencies:
  - {common_cause: diesel, alpha: [0.97, 0.02, 0.01], name: diesels}

references:
  - {measure: unavailability, value: 1.26261998e-4, source: enumeration of the shocks and a Markov chain of the pumps}
