# mcrel run gas_plant.yaml --measure production-loss
name: Gas plant with a repair crew and a store of compressor bundles
description: >
  Made-up data. Gas passes a separator, two of three compressors and two dryers. A failed compressor needs a bundle
  from the store, and every repair needs a team. docs/studies.md goes through it.
mission_time: 5 yr
parameters:
  bundles: 1
  teams: 1

production:
  demand: 100
  stages:
    - {separator: 100}
    - {compressor: 50}
    - {dryer: 60}

components:
  separator: {failure: {rate: 0.2 /yr}, repair: {mean: 24 h, crew: mechanics}}
  compressor: {count: 3, failure: {rate: 1.5 /yr}, repair: {mean: 72 h, crew: mechanics, part: shelf}}
  dryer: {count: 2, failure: {rate: 0.8 /yr}, repair: {mean: 36 h, crew: mechanics}}

crews:
  mechanics: teams
stores:
  shelf: {stock: bundles, lead_time: {mean: 60 d}}

references:
  - {measure: production-loss, value: 1.65196139e-2, source: a Markov chain of the queue and the orders}
  - {measure: production-loss, value: 3.72904424e-3, source: the same, set: {bundles: 3, teams: 2}}
