import json

from browser import in_browser

from motiontex.reporting.sweep import sweep_job

PROBE = """<script>
const order = () => [...document.querySelector("tbody").rows].map(row => row.cells[0].textContent);
const first = order();
[...document.querySelectorAll("th")].find(th => th.textContent === "colour").click();
tell({
  first, byColour: order(), width: document.documentElement.scrollWidth,
  options: document.querySelector("tbody").rows[0].cells[2].textContent,
  best: [...document.querySelectorAll(".best")].map(cell => cell.textContent).sort(),
});
</script>"""


def test_the_page_fits_sorts_and_marks_the_best(tmp_path):
    figures = [(0.5, 9.0, 1.1), (0.2, 30.0, 0.5), (0.3, 1e-05, 2.0)]
    for job, (objective, colour, flicker) in enumerate(figures):
        with sweep_job(tmp_path, tmp_path / str(job), [f"seed={job}", f"target={'long' * 90}"]):
            others = {f"figure_{index}": 0.123 for index in range(30)}
            metrics = {"objective": objective, "colour": colour, "flicker": flicker, **others}
            (tmp_path / str(job)).mkdir()
            (tmp_path / str(job) / "metrics.json").write_text(json.dumps(metrics))
    page = (tmp_path / "index.html").read_text("utf-8")
    seen = in_browser(tmp_path, page + PROBE, "--window-size=1280,800")
    assert seen.pop("width") <= 1280
    assert seen == {
        "first": ["1", "2", "0"],
        "byColour": ["2", "0", "1"],
        "options": "seed=2",
        "best": ["0.2", "1.1", "1e-05"],
    }
