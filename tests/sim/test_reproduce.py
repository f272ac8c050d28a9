import base64
import json
import re

import pytest
from gnuradio.kalmanchan.catalog.table import AIR_INTERFACES
from gnuradio.kalmanchan.sim import papers
from support import assert_refused, execute


def test_the_report_has_the_figures_and_verdicts_and_needs_no_other_file(toy_command, tmp_path):
    done = execute(toy_command, "reproduce", "toy", "--figure", "1,2", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    claims = json.loads(done.stdout)["claims"]
    verdicts = [claim["verdict"] for claim in claims]
    assert verdicts == ["holds", "holds with a condition", "does not hold", "holds"]
    gain = claims[0]["measured"]["kalman"]
    assert 2.8 < gain["low"] < 3 < gain["high"] < 3.2

    assert [path.name for path in tmp_path.iterdir()] == ["kalmanchan-report.html"]
    page = (tmp_path / "kalmanchan-report.html").read_text()
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    assert len(pictures) == page.count("src=") == 3
    assert b"Rayleigh" in base64.b64decode(pictures[0])
    assert b"a, rate 0.2" in base64.b64decode(pictures[1])
    assert all(f'id="{target[1:]}"' in page for target in re.findall(r'href="([^"]+)"', page))
    assert "<script" not in page and "with the &lt;true&gt; channel" in page
    assert "curves were not available" in page and f"{gain['value']:.2f} dB (" in page
    assert "3.8 dB" in page.split("only with a condition")[1].split("</ul>")[0]
    assert "6 dB" in page.split("These claims do not hold")[1].split("</ul>")[0]


def test_a_figure_that_fails_is_reported_and_the_others_are_kept(toy_command, tmp_path):
    done = execute(toy_command, "reproduce", "toy", "--figure", "2,3", cwd=tmp_path)
    assert_refused(done, "Fig. 3", "the rate is negative")
    page = (tmp_path / "kalmanchan-report.html").read_text()
    assert "the rate is negative" in page and "<code>a</code> settles." in page
    assert_refused(execute(toy_command, "reproduce", "toy", "--figure", 9), "1, 2, 3")


@pytest.mark.parametrize("name", [name for name in AIR_INTERFACES if papers.figures_module(name)])
def test_every_paper_describes_the_same_valid_figures_in_both_settings(name):
    quick, full = map(papers.figures_module(name).paper, (False, True))
    assert [figure.name for figure in quick.figures] == [figure.name for figure in full.figures]
    assert any(figure.claims for figure in quick.figures)
    for figure in (*quick.figures, *full.figures):
        assert figure.sweeps and all(papers.cases_of(sweep) for sweep in figure.sweeps)
