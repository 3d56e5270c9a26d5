"""The findings in the README and the docs are those of the reference results, and of this code."""

import json
import re
import sys

import numpy as np
import pytest
import yaml
from paper.cited import REFERENCE, cited, table
from studies import ROOT, study_of

from noisysimplex.study.config.resolve import read_config, resolve
from noisysimplex.study.run.execute import execute

# Digits that are no results: settings, links, names, and the paper's own places and percentages.
NO_RESULTS = r"`[^`]*`|\]\([^)]*\)|RS9|\(?2013\)?|(Tables?|Equation|[Ss]ection) [\d.]+|“[^”]*”"


def pages():
    readme = (ROOT / "README.md").read_text("utf-8")
    section = re.search(r"^## Does the paper hold\?$(.*?)^## ", readme, re.M | re.S)[1]
    findings = (ROOT / "docs/findings.md").read_text("utf-8")
    return [" ".join(text.split()) for text in (section, findings)]


def unaccounted(text, figures):
    for figure in sorted(figures.values(), key=len, reverse=True):
        text = re.sub(rf"(?<![\d−])(?<!\d[.,]){re.escape(figure)}(?![.,]?\d)", "", text)
    return re.findall(r".{0,30}\d.{0,30}", re.sub(NO_RESULTS, "", text))


def test_every_figure_in_the_findings_is_in_the_reference_results():
    figures, texts = cited(), pages()
    assert [text for text in figures.values() if not any(text in page for page in texts)] == []
    assert [unaccounted(page, figures) for page in texts] == [[], []]


def test_a_changed_or_added_figure_is_noticed():
    figures = {"choices": "13 choices", "kept": "keeps 0.5"}
    assert not unaccounted("It leaves 13 choices, and RS9 keeps 0.5.", figures)
    for text in ("14 choices", "113 choices", "keeps 0.55", "13 choices of 7"):
        assert unaccounted(text, figures)


def test_the_stored_readings_are_of_the_present_design():
    config = {}
    for name in ("config.yaml", "workflow/studies/readings.yaml"):
        config |= yaml.safe_load((ROOT / name).read_text("utf-8"))
    about = json.loads((REFERENCE / "readings/about.json").read_text("utf-8"))
    assert about["format"] == json.loads((REFERENCE / "about.json").read_text("utf-8"))["format"]
    assert read_config(about["config"]) == read_config(config)
    settings = {p.name: p.settings for p in resolve(read_config(config)).protocols}
    for row in table("readings/readings").drop_duplicates("reading").to_dict("records"):
        own = settings[row["reading"]]
        assert [own[key] for key in ("step", "top_up", "neighbours", "alpha")] == [
            row[key] for key in ("step", "top_up", "neighbours", "alpha")
        ]


def test_the_stored_study_of_dimensions_is_of_the_present_config():
    config = {}
    for name in ("config.yaml", "workflow/studies/dimensions.yaml"):
        config |= yaml.safe_load((ROOT / name).read_text("utf-8"))
    about = json.loads((REFERENCE / "dimensions/about.json").read_text("utf-8"))
    assert read_config(about["config"]) == read_config(config)


def test_the_first_reading_has_the_verdicts_of_literal():
    first = table("readings/readings").query("reading == 'reading-01'")
    literal = table("claims").query("protocol == 'literal' and decides")
    columns = ["claim", "ratio", "low", "high", "verdict"]
    assert first[columns].to_numpy().tolist() == literal[columns].to_numpy().tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="another maths library rounds differently")
def test_a_stored_reading_is_this_codes():
    grid = {"seed": 2013, "replications": 20, "protocols": ["reading-12"], "algorithms": ["NMSMN"]}
    default = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8"))
    study = study_of(**grid, functions=default["functions"], noise=default["noise"])
    outputs = [execute(cell.settings, replication)["outputs"] for cell, replication in study.runs()]
    stored = table("readings/ranking").query("protocol == 'reading-12' and algorithm == 'NMSMN'")
    assert list(stored["outputs"]) == pytest.approx([np.exp(np.log(outputs).mean())], rel=1e-9)
