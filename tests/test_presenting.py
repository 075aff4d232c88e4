"""Results that come from a path, change their unit, and save, plot and show themselves."""

import html
import pickle
import re
import shlex

import pytest
from command_line import PAIR, pair_unreliability, write_pair
from command_line import mcrel as command
from matplotlib.figure import Figure

import mcrel


def test_a_path_will_do_and_its_warnings_are_not_lost(tmp_path):
    with pytest.warns(UserWarning, match="idle"):
        done = mcrel.run(str(write_pair(tmp_path, "  idle: {mtbf: 5}\n")), method="exact")
    assert done.estimate[-1] == pytest.approx(pair_unreliability(1000))
    assert pickle.loads(pickle.dumps((mcrel.run, done))) == (mcrel.run, done)


def test_another_time_unit(tmp_path):
    model = write_pair(tmp_path, "requirements: [{measure: mttf, above: 1 yr}]\n")
    flags = ("--method", "exact", "--time-unit", "years", "--format", "json")
    data = command("run", model, "--times", "2,365 d", *flags).json
    assert data["model"]["time_unit"] == "yr"
    assert {it["time"]: it["estimate"] for it in data["results"]} == pytest.approx(
        {t: pair_unreliability(8760 * t) for t in (1, 2)}
    )
    assert [data["requirements"][0][key] for key in ("above", "estimate")] == pytest.approx([1, 15000 / 8760])
    study = command("sweep", model, "--vary", "pump_rate=1e-4,1e-3", "--measure", "mttf", *flags).json
    assert [it["results"][0]["estimate"] for it in study["runs"]] == pytest.approx([15000 / 8760, 1500 / 8760])
    assert command("run", model, "--time-unit", "fortnight").code == 2


def test_a_result_in_another_unit_is_still_a_reference(tmp_path):
    model, saved = write_pair(tmp_path), tmp_path / "days.json"
    mcrel.run(model, times=[24, 240], method="exact").in_unit("d").save(saved)
    assert list(mcrel.read_result(saved).times) == [1, 10]
    assert mcrel.compare(model, saved, method="exact").ratio == pytest.approx([1, 1])
    assert command("merge", saved, "--time-unit", "h", "--format", "json").json["results"][1]["time"] == 240


def test_a_saved_page_has_the_command_that_repeats_the_run(tmp_path):
    design = mcrel.load(write_pair(tmp_path), parameters={"pump_rate": 3e-4})
    done = mcrel.run(design, method="analog", trials=5000, points=3, seed=7).in_unit("d")
    done.save(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    again = command(
        *shlex.split(html.unescape(re.search(r'id="command">(.*?)</pre>', page)[1]))[1:], "--format", "json"
    )
    assert [(it["time"], it["estimate"]) for it in again.json["results"]] == list(
        zip(done.times, done.estimate, strict=True)
    )
    assert "rate 0.0003\xa0/h" in page


def test_every_result_saves_and_shows_itself(tmp_path):
    model = tmp_path / "m.yaml"
    trees = "event_trees: {leak: {functional_events: [pumps], sequences: {dry: {failure: pumps}}}}\n"
    model.write_text(PAIR.replace("Pump pair", "<i>$x$") + trees)
    how = {"method": "exact"}
    done = mcrel.run(model, **how)
    results = [done, mcrel.compare(model, done, **how), mcrel.sweep(model, {"pump_rate": [1e-4, 1e-3]}, **how)]
    for result in [*results, mcrel.sequences(model, **how), mcrel.explain(model)]:
        result.save(tmp_path / "r.txt")
        assert (tmp_path / "r.txt").read_text() == f"{result}\n" and "9.055" in str(result)
        assert "&lt;i&gt;$x$" in result._repr_html_() and "<i>" not in result._repr_html_()
    assert "2 exponential" in mcrel.load(model)._repr_html_()
    with pytest.raises(mcrel.McrelError, match="no picture"):
        result.save(tmp_path / "r.png")
    with pytest.raises(mcrel.McrelError, match="cannot tell a format"):
        done.save(model)


def test_a_result_does_not_overwrite_its_table(tmp_path):
    (tmp_path / "parts.csv").write_text("name,rate\na,1e-3\n")
    (tmp_path / "m.yaml").write_text("top: a\ncomponent_table: parts.csv\n")
    with pytest.raises(mcrel.McrelError, match="input"):
        mcrel.run(tmp_path / "m.yaml", time=1, method="exact").save(tmp_path / "parts.csv")


def test_results_plot_on_given_axes(tmp_path):
    axes = Figure().add_subplot()
    assert mcrel.run(write_pair(tmp_path), method="exact").plot(axes) is axes
    times, values = max(axes.lines, key=lambda line: len(line.get_xdata())).get_data()
    assert len(times) > 100 and values == pytest.approx(list(map(pair_unreliability, times)))
