"""Every answer here is scripted."""

import csv
import json
import math
import shutil

import pytest
from browser import in_browser
from support import command, drifting, steps, write_frames

from motiontex import synthesize
from motiontex.media.reading import read_clip
from motiontex.study.analysis import wilson_interval
from motiontex.study.stimuli import GAP

CLIP = "=<b>$a$"
# Plays a participant in a frame, on a clock that ticks 100 ms at a time, with one reload.
DRIVER = """<iframe src="site/index.html" width="900" height="700"></iframe><script>
const frame = document.querySelector("iframe"), key = KEY, visible = new Set();
let reloaded = false, before = null;
setInterval(async () => {
  const page = frame.contentWindow;
  const button = id => page.document.querySelector(`#${id}:not([hidden])`);
  if (button("go")) {
    const later = page.setTimeout.bind(page);
    if (!page.quick) Object.assign(page, { quick: true,
      requestAnimationFrame: call => {
        visible.add(page.document.querySelector("video").style.visibility);
        later(() => call(page.clock = (page.clock || 0) + 100));
      },
      setTimeout: call => later(call) });
    button("go").click();
  } else if (button("left")) {
    const trials = page.eval("record.trials"), trial = trials.find(one => !one.choice);
    if (!reloaded && trials.indexOf(trial) === 4) {
      [reloaded, before] = [true, JSON.parse(JSON.stringify(trials))];
      button("left").hidden = true;
      return page.location.reload();
    }
    const facts = key[trial.video], right = facts.kind !== "trial" || trial.exposure > 1;
    button(right === (facts.real === "left") ? "left" : "right").click();
  } else if (button("save")) {
    page.HTMLAnchorElement.prototype.click = async function () {
      const text = await (await fetch(this.href)).text();
      tell({ name: this.download, text, before, visible: [...visible] });
    };
    button("save").click();
    button("save").hidden = true;
  }
}, 10);
</script>"""


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    clip = write_frames(root / CLIP, drifting(12, 40, 50))
    synthesize(clip, method="pca", frames=12, loop=True, out=root / "loop")
    synthesize(
        clip, frames=3, canvas=[48, 34], png=False, out=root / "wide", **{"preset.evaluations": [1]}
    )
    synthesize("fire", method="pca", size=32, frames=20, out=root / "fire")
    runs = (root / name for name in ("loop", "wide", "fire"))
    assert not command("study", "make", root / "site", *runs, "--size=32")
    return root


@pytest.fixture(scope="module")
def key(root):
    return json.loads((root / "site.key.json").read_text())


def table(root, *answers):
    assert not command("study", "analyse", root / "site", *answers)
    rows = csv.DictReader((root / "site-results/accuracy.csv").read_text().splitlines())
    return {(row["method"], row["clip"], row["exposure"]): row for row in rows}


def test_the_site_does_not_hold_the_answers(root, key):
    page = (root / "site/index.html").read_text("utf-8")
    assert {file.name for file in (root / "site").iterdir()} == {"index.html", *key["videos"]}
    assert not [word for word in ("pca", "twostream", "fire", CLIP, "http") if word in page]
    design = json.loads(page.split("const design = ")[1].split(";\n")[0])
    told = {name for pair in design["practice"] for name in pair}
    assert told == {name for name, facts in key["videos"].items() if facts["kind"] == "practice"}
    assert all(pair == sorted(pair) for methods in design["clips"] for pair in methods)


def test_the_key_is_true_and_both_halves_jump_together(root, key):
    exemplar = read_clip(root / CLIP, size=32).video[:7, ..., 4:36]
    for name, facts in key["videos"].items():
        if (facts.get("method"), facts.get("clip")) == ("pca", CLIP):
            video = read_clip(root / "site" / name).video
            left, _, right = video.split([32, GAP, 32], dim=3)
            real, made = (left, right) if facts["real"] == "left" else (right, left)
            assert len(video) > 4.8 * 25
            assert (real[:7] - exemplar).abs().mean() < 0.03 < (made[:7] - exemplar).abs().mean()
            for half in real, made:
                assert steps(half[:8]).argmax() == 6
                assert (half[:7] - half[7:14]).abs().mean() < 0.03


def test_a_scripted_participant_in_a_browser(root, key):
    seen = in_browser(root, DRIVER.replace("KEY", json.dumps(key["videos"])))
    trials = json.loads(seen["text"])["trials"]
    kinds = [key["videos"][trial["video"]]["kind"] for trial in trials]
    assert (kinds[:2], kinds.count("catch"), kinds.count("trial")) == (["practice"] * 2, 3, 10)
    assert all(trial["shown"] == pytest.approx(trial["exposure"]) for trial in trials)
    assert "visible" in seen["visible"]
    # The reload kept the answers and the plan, and gave no second look.
    assert trials[:4] == seen["before"][:4]
    assert [trial["video"] for trial in trials] == [trial["video"] for trial in seen["before"]]
    assert {trial["views"] for trial in trials} == {1}

    (root / seen["name"]).write_text(seen["text"])
    rows = table(root, root / seen["name"])
    assert [rows["all", "all", e]["accuracy"] for e in ("0.3", "0.6", "1.2", "all")] == [
        "0.0",
        "0.0",
        "1.0",
        "0.6",
    ]
    assert rows["all", f"'{CLIP}", "all"]["trials"] == "5"


def test_the_analysis_drops_what_it_should(root, key, tmp_path):
    def answer(kind, right, method=None, **changes):
        videos = key["videos"].items()
        name = next(
            n
            for n, f in videos
            if (f["kind"], f["real"], f.get("method")) == (kind, "left", method)
        )
        choice = "left" if right else "right"
        return {
            "video": name,
            "exposure": 0.3,
            "shown": 0.31,
            "views": 1,
            "choice": choice,
            **changes,
        }

    def save(file, name, catches, trials):
        trials = [*(answer("catch", index < catches) for index in range(3)), *trials]
        content = {
            "format_version": 1,
            "study": key["study"],
            "participant": name,
            "trials": trials,
        }
        (tmp_path / file).write_text(json.dumps(content), "utf-8-sig")

    spoilt = [answer("trial", True, "pca", shown=0.6), answer("trial", True, "pca", views=2)]
    save("a.json", "a", 3, [answer("trial", n < 7, "pca") for n in range(10)] + spoilt)
    shutil.copy(tmp_path / "a.json", tmp_path / "a (1).json")
    save("b.json", "b", 3, [answer("trial", n < 1, "twostream") for n in range(4)])
    save("c.json", "c", 2, [answer("trial", False, "pca")] * 10)
    rows = table(root, tmp_path)
    assert [rows[m, "all", "0.3"]["accuracy"] for m in ("pca", "twostream")] == ["0.7", "0.25"]
    assert [rows["all", "all", "all"][name] for name in ("participants", "trials")] == ["2", "14"]
    assert table(root, tmp_path, "--allowed-misses=1")["pca", "all", "all"]["accuracy"] == "0.35"
    assert (root / "site-results/accuracy.png").stat().st_size > 10_000


@pytest.mark.parametrize(("correct", "trials"), [(7, 10), (1, 40), (81, 263)])
def test_the_interval_ends_where_the_score_test_rejects(correct, trials):
    for end in wilson_interval(correct, trials):
        z = abs(correct / trials - end) / math.sqrt(end * (1 - end) / trials)
        assert z == pytest.approx(1.959964)


def test_refusals(root, key, tmp_path):
    model = synthesize(root / "loop/model.safetensors", method="pca", frames=2)
    (other := tmp_path / "other.json").write_text('{"format_version": 1, "study": "x"}')
    for arguments, message in [
        (["make", root / "site", root / "loop"], "is in use"),
        (["make", tmp_path / "new", root / CLIP], "it has no config.yaml"),
        (["make", tmp_path / "new", root / "loop", model.folder], "no real clip"),
        (["analyse", root / "site", other], "another study"),
        (["analyse", root / "site", root / "site/index.html"], "does not hold"),
    ]:
        assert message in command("study", *arguments)
    assert list(tmp_path.iterdir()) == [other]
