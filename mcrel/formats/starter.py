"""The model that `mcrel init` writes."""

STARTER = """\
# A starter model: two pumps, one of them a cold spare, a 2-of-3 vote of sensors, and a shared power supply.
#   mcrel check FILE    validates and summarises it
#   mcrel run FILE      gives its unreliability against time
#   mcrel compare FILE  holds the simulation against the exact solver
#   mcrel schema        prints a JSON Schema, with which an editor can complete these keys
format: 1
name: Cooling loop
time_unit: h          # s, min, h, d or yr: the unit of every bare time and rate
mission_time: 1 yr

# A parameter stands wherever a number does. Try: mcrel run FILE --set pump_rate=5e-5
parameters:
  pump_rate: 2e-5

top: system           # the event whose probability you want

# A gate is down when its event holds. The kinds are and, or, atleast, consecutive, not, xor,
# pand, por, spare, delay and network.
gates:
  system: {or: [pumps, sensors]}
  pumps: {spare: [duty, standby]}         # the primary, then its spares
  sensors: {atleast: 2, of: [sensor]}     # two or more are down

# The laws are rate, mean, weibull, lognormal, erlang, gamma, normal, uniform, fixed, modes and probability.
components:
  duty:
    failure: {rate: pump_rate}
    repair: {mean: 8 h}                   # a revealed failure: repair starts at once
  standby:
    failure: {erlang: {phases: 2, rate: 0.5 /yr}}   # it wears out, in two stages
    dormancy: cold                        # it does not age while it waits
  sensor:
    failure: {weibull: {shape: 1.5, scale: 10 yr}}
    count: 3                              # three separate units
    maintenance: {every: 730 h}           # a hidden failure is put right on these dates
  power:
    failure: {rate: 100 FIT}              # failures in 1e9 h

dependencies:
  - {trigger: power, fails: [duty, standby]}

# mcrel run FILE judges each requirement on the whole confidence band.
requirements:
  - {name: Loss of cooling, below: 2e-3}
"""
