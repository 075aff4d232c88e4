name: Station blackout that outlasts the batteries
description: >
  Made-up data. When the grid is lost a diesel starts, and it stops when the grid is back. With no supply at all,
  batteries carry the station for some hours. docs/studies.md goes through it.
mission_time: 1 yr
parameters:
  battery: 4 h
  beta: 0.02
top: batteries_flat

gates:
  batteries_flat: {delay: no_supply, by: {fixed: battery}}
  no_supply: {spare: [grid, diesel], switch_back: true}

components:
  grid: {failure: {rate: 0.05 /yr}, repair: {mean: 3 h}}
  diesel:
    count: 2
    failure: {rate: 1e-3}     # while it runs
    dormancy: cold
    demand_failure: 0.01      # at each start
    repair: {mean: 20 h}

dependencies:
  - {common_cause: diesel, beta: beta, name: both_diesels}    # it strikes waiting diesels too

references:
  - {value: 3.78075091e-6, source: a Markov chain with a delay equation for the batteries}
  - {value: 6.62880205e-10, source: the same, set: {battery: 24 h}}
