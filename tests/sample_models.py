"""One small system in every format, a richer model in each, and ways to load them."""

import json

import pytest

from mcrel.errors import McrelError
from mcrel.formats import build_model, load_model

PUMPS_YAML = """\
name: Kühlwasser
mission_time: 8760
top: system
gates:
  system: {or: [pumps, valve]}
  pumps: {and: [pump_a, pump_b]}
components:
  pump_a: {failure: {rate: 2e-5}}
  pump_b: {failure: {rate: 2e-5}}
  valve: {failure: {rate: 1e-6}}
"""

PUMPS_GALILEO = """\
// Kühlwasser
toplevel "system";
"system" or "pumps" "valve";
"pumps" and "pump_a" "pump_b";
"pump_a" lambda=2e-5 dorm=0;
"pump_b" lambda=2e-5 dorm=0;
"valve" lambda=1e-6 dorm=0;
"""

PUMPS_XML = """\
<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="cooling"><label>Kühlwasser</label>
    <define-gate name="system"><or><gate name="pumps"/><basic-event name="valve"/></or></define-gate>
    <define-gate name="pumps"><and><event name="pump_a"/><event name="pump_b"/></and></define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="pump-rate" unit="hours-1"><float value="2e-5"/></define-parameter>
    <define-basic-event name="pump_a">
      <exponential><parameter name="pump-rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="pump_b">
      <exponential><parameter name="pump-rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="valve">
      <exponential><float value="1e-6"/><system-mission-time/></exponential></define-basic-event>
  </model-data>
</opsa-mef>
"""

PUMPS_HARP = """\
COMPONENT 1: PUMP, RATE 2E-5
COMPONENT 2: VALVE, RATE 1E-6
NODE 1: TYPE BASIC, 2 OF COMPONENT 1
NODE 2: TYPE BASIC, 1 OF COMPONENT 2
NODE 3: TYPE AND, 1 INPUTS: 1
NODE 4: TYPE OR, 2 INPUTS: 3 2
NODE 5: TYPE FBOX, INPUT: 4
"""


PUMPS_FTAP = """\
system + pumps valve
pumps * pump_a
   pump_b
ENDTREE
PROCESS system
IMPORT
2.0E-02 pump_a
2.0E-02 pump_b
1.0E-03 valve
LIMIT 1.0E-12
"""

PUMPS_GATE_TABLE = """\
gate,type,inputs,rate
system,or,"pumps, valve",
pumps,and,pump_a pump_b,
pump_a,basic,,2e-5
pump_b,basic,,2e-5
valve,basic,,1e-6
"""


def storm_json(*nodes):
    """One node a line from line 2. Ids count from 0, and the first node is the top."""
    lines = [
        json.dumps({"data": {"id": str(at), **node}, "position": {"x": 0, "y": 0}}) for at, node in enumerate(nodes)
    ]
    return '{"toplevel": "0", "nodes": [\n' + ",\n".join(lines) + "\n]}\n"


PUMPS_JSON = storm_json(
    {"name": "system", "type": "or", "children": ["1", "4"], "relevant": True},
    {"name": "pumps", "type": "and", "children": ["2", "3"]},
    {"name": "pump_a", "type": "be", "rate": "2e-5", "dorm": "1.0", "repair": "0.0"},
    {"name": "pump_b", "type": "be_exp", "rate": 2e-5, "dorm": 1},
    {"name": "valve", "type": "be", "distribution": "exponential", "rate": "1e-6", "transient": False},
)

EVERYTHING_YAML = """\
format: 1
name: Everything
time_unit: d
mission_time: 1 yr
parameters: {lam: 2e-5 /h, twice: 2 * lam, mode: cold, n: 3}
top: system
gates:
  system: {or: [pumps, vote, line, order, first, flip, grid, plant, worn, pair]}
  pumps: {spare: [duty, standby, reserve], switchover: {mean: 5 min}, demand_failure: 1 %}
  vote: {atleast: 2, of: [cpu]}
  line: {consecutive: 2, of: [lamp]}
  order: {pand: [a, b]}
  first: {por: [b, c]}
  flip: {xor: [a, up]}
  up: {not: c}
  grid: {network: {from: in, to: out, links: [[in, lamp], [lamp, a], [a, out], [in, b], [b, out]]}}
  pair: {and: [valve]}
components:
  duty: &pump {failure: {rate: twice}, repair: {mean: 8 h, crew: shop, restores: 0.5, success: 0.9}}
  standby: {<<: *pump, dormancy: mode}
  reserve: {failure: {weibull: {shape: 1.5, scale: 5 yr}}, standby_failure: {rate: 10 FIT}}
  cpu: {failure: {rate: lam}, count: n, fault_handling: retry}
  lamp: {failure: {lognormal: {mu: 6, sigma: 0.5}}, count: 4, maintenance: {every: 30, stagger: 7, duration: 1 h}}
  a: {failure: {modes: [{probability: 0.01}, {fixed: 400}, {mean: 900}]}}
  b: {failure: {rate: lam}, repair: {fixed: 1, starts: test}, maintenance: {every: 90, first: 10, renews: false}}
  c: {failure: {rate: lam}, fault_handling: {covered: 0.9, fatal: 0.1, time: {rate: 100}, interfering: [a]}}
  worn: {failure: {erlang: {phases: 3, rate: 0.01}}, detectable_after: 2}
  valve: {failure: {rate: lam}, count: 2}
  x: {failure: {rate: lam}}
  "NO": {failure: {rate: lam}}
chains:
  plant:
    start: ok
    down: [lost]
    transitions: [{from: ok, to: weak, rate: lam}, {from: weak, to: lost, weibull: {shape: 2, scale: 900}}]
dependencies:
  - {trigger: x, fails: [duty], probability: 0.5}
  - {trigger: a, stresses: [b], factor: 2}
  - {sequence: [x, NO]}
  - {mutex: [NO, worn]}
  - {common_cause: [valve], beta: 0.1}
handling:
  retry:
    start: detect
    interfering: same
    phases:
      detect: {time: {mean: 1 s}, next: {again: 0.9, fatal: 0.1}}
      again: {next: {detect: 0.2, restored: 0.3, covered: 0.5}}
inspections:
  round: {interval: {fixed: 60}, of: [worn]}
crews: {shop: 1}
references:
  - {value: 0.5, std_error: 0.01, source: "a test: no real value", set: {lam: 1e-3}}
requirements:
  - {name: lasts, measure: mttf, above: 1 h}
"""

STUDY_YAML = """\
name: Every feature of a study
time_unit: d
parameters: {age: 200}
top: dark
phases:
  - {name: day, lasts: 10 h, top: power, factors: {pump: 2, "pump[2]": 3}}
  - {name: night, duration: 14 h}
repeat_phases: true
production: {demand: 100, stages: [{pump: 50}, {power: 100}]}
downtime_cost: 500 /h
gates:
  power: {spare: [grid, diesel], switch_back: true}
  dark: {delay: power, by: {uniform: {low: 6 h, high: 12 h}}}
components:
  grid: {failure: {gamma: {shape: 0.5, scale: 900}}, repair: {lognormal: {median: 2 h, error_factor: 5}}}
  diesel: {failure: {normal: {mean: 50, sd: 20}}, dormancy: cold, demand_failure: 2 %}
  pump:
    failure: {weibull: {shape: 2, scale: 400, location: 30}}
    count: 3
    repair: {lognormal: {mean: 2, sd: 1}, part: kits}
    maintenance: {at_age: age, duration: 6 h}
    cost: {failure: 3000, maintenance: 400}
stores:
  kits: {stock: 0, lead_time: {fixed: 4 weeks}}
"""

EVERYTHING_GALILEO = """\
toplevel "T";
"T" or "V" "P" "O" "S" "W" "F";
"V" 2of3 "cpu";
"P" pand "a" "b";
"O" por "b" "c";
"S" csp "d" "e";
"W" sand "f" "g";
"F" fdep "a" "d";
"G" pdep=0.25 "b" "e";
"M" mutex "f" "h";
"I" 2insp4 "h";
"cpu" lambda=0.1 repl=3 cov=0.7 res=0.2;
"a" prob=0.1;
"b" rate=10 shape=2;
"c" mean=1 stddev=0.5;
"d" lambda=0.5 dorm=0.5 repair=2;
"e" lambda=0.5;
"f" lambda=1;
"g" lambda=1;
"h" lambda=1 phases=3 interval=2;
"""

EVERYTHING_XML = """\
<opsa-mef name="plant">
  <define-fault-tree name="main">
    <define-gate name="top"><or><gate name="part.lost"/><nand><event name="on"/><event name="a"/></nand>
      <cardinality min="1" max="2"><event name="a"/><event name="p1"/><event name="p2"/></cardinality></or>
    </define-gate>
    <define-component name="part" role="private">
      <define-gate name="lost"><atleast min="2"><event name="a"/><event name="b"/><event name="c"/></atleast>
      </define-gate>
      <define-basic-event name="a"><Weibull><int value="900"/><float value="2"/><int value="0"/>
        <system-mission-time/></Weibull></define-basic-event>
    </define-component>
  </define-fault-tree>
  <define-CCF-group name="pumps" model="beta-factor">
    <members><basic-event name="p1"/><basic-event name="p2"/></members>
    <distribution><float value="0.1"/></distribution><factor level="2"><float value="0.2"/></factor>
  </define-CCF-group>
  <model-data>
    <define-house-event name="on"><constant value="true"/></define-house-event>
    <define-parameter name="q"><uniform-deviate><float value="0.1"/><float value="0.3"/></uniform-deviate>
    </define-parameter>
    <define-basic-event name="a"><ite><gt><parameter name="q"/><int value="0"/></gt>
      <div><parameter name="q"/><int value="2"/></div><int value="0"/></ite></define-basic-event>
    <define-basic-event name="b"><GLM><float value="0.01"/><float value="1e-3"/><float value="0.1"/>
      <system-mission-time/></GLM></define-basic-event>
    <define-basic-event name="c"><periodic-test><float value="1e-3"/><int value="720"/><int value="100"/>
      <system-mission-time/></periodic-test></define-basic-event>
  </model-data>
</opsa-mef>
"""


def load_text(folder, name, text, **options):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_model(path, **options)


def refusal(load, *arguments, **options):
    """Return the message with which a model is refused."""
    with pytest.raises(McrelError) as caught:
        load(*arguments, **options)
    return str(caught.value)


def plain(**keys):
    return {"failure": {"rate": 1}, **keys}


def model_of(gates=None, components=None, **sections):
    """A model with the top `top`, by default a and b. Any of a to e that it mentions is a plain component."""
    gates = gates or {"top": {"and": ["a", "b"]}}
    data = {"top": "top", "gates": gates, "components": components or {}, **sections}
    text = json.dumps(data)
    unlisted = {name: plain() for name in "abcde" if f'"{name}"' in text}
    return data | {"components": unlisted | data["components"]}


def system_of(*arguments, **sections):
    return build_model(model_of(*arguments, **sections)).system


def named(system, name):
    return next(node for node in (*system.units, *system.chains, *system.gates) if node.name == name)


def names(system, numbers):
    return [system.node(number).name for number in numbers]
