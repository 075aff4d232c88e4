import json
import math
from dataclasses import replace

import pytest
import yaml
from command_line import PAIR, strict_json, write_pair

import mcrel
from mcrel.storage.result_file import result_data, to_json


@pytest.fixture
def done(tmp_path):
    return mcrel.run(mcrel.load(write_pair(tmp_path, "requirements: [{below: 0.1}]")), method="analog", trials=50_000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_survives_its_file(done, tmp_path, encoding):
    (tmp_path / "r.json").write_text(to_json(result_data(done)), encoding=encoding)
    assert mcrel.read_result(tmp_path / "r.json") == done


def test_tallies_keep_every_bit(done, tmp_path):
    tallies = {"sums": [0.1 + 0.2, 5e-324, 2**70]}
    (tmp_path / "r.json").write_text(to_json(result_data(replace(done, result=replace(done.result, tallies=tallies)))))
    assert mcrel.read_result(tmp_path / "r.json").result.tallies == tallies


def test_an_unknown_bound_is_null_and_comes_back_as_infinity(done, tmp_path):
    row = replace(done.result.rows[0], estimate=0.0, std_error=0.0, low=0.0, high=math.inf)
    text = to_json(result_data(replace(done, result=replace(done.result, rows=(row,)))))
    assert strict_json(text)["results"][0]["high"] is None
    (tmp_path / "r.json").write_text(text)
    assert mcrel.read_result(tmp_path / "r.json").high[0] == math.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2"),
        ({"seed": "x"}, "seed"),
        ({"results": [{"time": 1}]}, "estimate"),
        ({"results": []}, "damaged"),
        ({"results": 3}, "damaged"),
        ({"model": None}, "damaged"),
    ],
)
def test_a_damaged_file_is_refused(done, tmp_path, change, message):
    (tmp_path / "r.json").write_text(json.dumps(strict_json(to_json(result_data(done))) | change))
    with pytest.raises(mcrel.McrelError, match=message):
        mcrel.read_result(tmp_path / "r.json")


def test_a_file_that_was_cut_short_is_refused(done, tmp_path):
    (tmp_path / "r.json").write_text(to_json(result_data(done))[:500])
    with pytest.raises(mcrel.McrelError, match="cut short"):
        mcrel.read_result(tmp_path / "r.json")


def test_the_hash_follows_the_meaning_and_not_the_file(tmp_path):
    galileo = tmp_path / "pair.dft"
    galileo.write_text("toplevel pumps; right lambda=0.0001; left lambda=1e-4; pumps and left right;")
    written = mcrel.build(yaml.safe_load(PAIR))
    assert mcrel.load(galileo).origin.hash == written.origin.hash
    assert mcrel.build(yaml.safe_load(PAIR.replace("{and:", "{pand:"))).origin.hash != written.origin.hash
