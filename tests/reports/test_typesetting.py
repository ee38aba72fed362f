"""The reports of the published models, in a real LaTeX and in a real browser."""

import html
import json
import re
import shutil
import subprocess
import time
from functools import cache

import pytest
from conftest import EXAMPLES, ROOT

import sympatry as sy

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:(?s).*is taken as a new parameter"),
]

SECONDS = 90
ODD = f"""# 1. <script>alert(1)</script> \\input{{x}} 100% $x$ & "q" «Müller» Erdős þ 中文 \x7f -- ≤ β {"w" * 150}
β_1' = größe*β_1*(1 - β_1/Ω) - a_very_long_name_of_a_rate*β_1*猫  # }} \\end{{document}}
猫' = β_1*猫 - __d*猫
switch = piecewise(1, größe > 1, 0)*abs(größe - 2) + max(Ω, 1)^(1/3)*exp(-Ω)*floor(Ω)
größe = 2  # 50% ]
Ω = 3
a_very_long_name_of_a_rate = 1
__d = 1
β_1 = 1
猫 = 1
"""
PATHS = [
    *sorted((ROOT / "tests" / "published").glob("*.model")),
    *(EXAMPLES / f"{name}.model" for name in ("vaccine", "rosenzweig")),
]
each_model = pytest.mark.parametrize("name", [*(path.stem for path in PATHS), "odd"])

# The page forbids scripts, so a second page loads it in a frame and measures it.
PROBE = """<!DOCTYPE html><iframe src="r.html" style="width: 1000px"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document;
  const all = selector => [...page.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  document.querySelector("pre").textContent = JSON.stringify({
    headings: all("h2").map(one => one.textContent),
    formulas: all("math").length,
    unstacked: all("mfrac").filter(one => box(one.children[0]).top >= box(one.children[1]).top).length,
    misbuilt: all("mfrac, msub, msup, mroot").filter(one => one.children.length != 2).length,
    raw: all("math").map(one => one.textContent).filter(text => /\\\\|frac|left|right|bigg/.test(text)),
    too_wide: all("html, p, dd, .lines, .grid").filter(one => one.scrollWidth > one.clientWidth + 2)
      .map(one => one.textContent.slice(0, 80)),
    figures: all("figure svg").filter(one => box(one).width > 50 && box(one).height > 20).length,
    broken_links: all("use").filter(one => !page.querySelector(one.href.baseVal)).length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    active: all("script, link, img, iframe, a, object").length,
  });
};
</script>"""


@cache
def report_of(name):
    paths = {path.stem: path for path in PATHS}
    model = sy.parse(ODD, name="\\bad{name}_&") if name == "odd" else sy.load(paths[name])
    start = time.monotonic()
    found = sy.report(model, timeout=SECONDS)
    assert time.monotonic() - start < SECONDS + 20
    return found


def program(*names):
    for path in filter(None, map(shutil.which, names)):
        return path
    return pytest.skip(f"{names[0]} is not installed")


def run(arguments, folder):
    return subprocess.run(
        arguments, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120
    )


@each_model
def test_no_part_fails_and_no_theorem_from_the_table_is_refuted(name):
    undecided = report_of(name).undecided
    assert [line for line in undecided if re.search("fault|left out:|counterexample", line)] == []


@each_model
def test_latex_compiles_with_nothing_over_the_margin(name, tmp_path):
    pdflatex = program("pdflatex")
    sy.save(report_of(name), tmp_path / "r.tex")
    done = run([pdflatex, "-interaction=nonstopmode", "-no-shell-escape", "r.tex"], tmp_path)
    assert done.returncode == 0, done.stdout[-2000:]
    log = (tmp_path / "r.log").read_text(errors="replace")
    assert re.findall(r"^(?:Overfull|Missing character).*", log, re.M) == []


@each_model
def test_a_browser_sets_the_page_without_fetching_anything(name, tmp_path):
    browser = program("chromium", "chromium-browser", "google-chrome")
    sy.save(report_of(name), tmp_path / "r.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    done = run([browser, *flags, (tmp_path / "probe.html").as_uri()], tmp_path)
    seen = json.loads(html.unescape(re.search(r"<pre>(.*?)</pre>", done.stdout, re.S)[1]))

    headings = seen.pop("headings")
    assert (headings[0], headings[-1]) == ("The model", "What stayed undecided")
    assert seen.pop("formulas") > 20
    assert seen.pop("figures") == report_of(name).to_text().count("[Figure:") > 0
    assert {key: found for key, found in seen.items() if found} == {}
