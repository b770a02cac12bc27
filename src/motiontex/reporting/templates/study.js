const FIXATION_MS = 500, CHECK_EXPOSURE = 2.4;
const element = id => document.getElementById(id);
const video = document.querySelector("video");
const pick = items => items[Math.floor(Math.random() * items.length)];
const pause = ms => new Promise(resolve => setTimeout(resolve, ms));
const nextFrame = () => new Promise(requestAnimationFrame);

function shuffled(items) {
  return items.map(item => [Math.random(), item]).sort((a, b) => a[0] - b[0]).map(pair => pair[1]);
}

// Each clip is seen with one method alone, or its real half would be the one that keeps coming back.
function planTrials() {
  const trials = design.clips.flatMap(methods => {
    const sides = pick(methods), exposures = shuffled(design.exposures);
    return Array.from({ length: design.repeats }, (_, index) => (
      { video: pick(sides), exposure: exposures[index % exposures.length] }));
  });
  const easy = sides => ({ video: pick(sides), exposure: CHECK_EXPOSURE });
  const practice = design.practice.map(sides => easy(Object.keys(sides)));
  return [...practice, ...shuffled([...trials, ...design.checks.map(easy)])];
}

const storeName = `motiontex-study-${design.study}`;

function recall() {
  try { return JSON.parse(localStorage.getItem(storeName)); } catch { return null; }
}

const record = recall() || {
  format_version: design.version,
  study: design.study,
  participant: crypto.getRandomValues(new Uint32Array(2)).join("-"),
  trials: planTrials(),
};

function remember() {
  try {
    localStorage.setItem(storeName, JSON.stringify(record));
  } catch {
    element("count").textContent += " · this browser keeps nothing, so do not reload";
  }
}

// A page that is opened from disk may not fetch, and its files are at hand anyway.
async function preload(name) {
  if (location.protocol === "file:") return name;
  const reply = await fetch(name);
  if (!reply.ok) throw new Error(`${name}: ${reply.status}`);
  return URL.createObjectURL(await reply.blob());
}

function ask(text, ...buttons) {
  element("say").textContent = text;
  return new Promise(resolve => {
    const answer = id => {
      buttons.forEach(one => element(one).hidden = true);
      document.onkeydown = null;
      resolve(id);
    };
    for (const id of buttons) Object.assign(element(id), { hidden: false, onclick: () => answer(id) });
    document.onkeydown = event => {
      const id = { ArrowLeft: "left", ArrowRight: "right", " ": "go" }[event.key];
      if (buttons.includes(id) && !event.repeat) { event.preventDefault(); answer(id); }
    };
  });
}

function proceed(text, label) {
  element("go").textContent = label;
  return ask(text, "go");
}

async function show(trial, source) {
  element("say").textContent = "";
  element("mark").textContent = "+";
  const ready = new Promise((resolve, reject) => {
    video.oncanplaythrough = resolve;
    video.onerror = () => reject(new Error(`${trial.video} cannot be played`));
  });
  video.src = source;
  video.load();
  await Promise.all([ready, pause(FIXATION_MS)]);
  await video.play();
  trial.views = (trial.views || 0) + 1;
  remember();
  // What is set in a frame's callback appears with that frame, so its times are the screen's.
  const start = await nextFrame();
  element("mark").textContent = "";
  video.style.visibility = "visible";
  let now = start, interval = 0;
  while (now + interval / 2 < start + 1000 * trial.exposure) {
    const before = now;
    now = await nextFrame();
    interval = now - before;
  }
  video.style.visibility = "hidden";
  video.pause();
  trial.shown = Math.round(now - start) / 1000;
  remember();
}

function offerFile() {
  element("count").textContent = "Done";
  element("say").textContent = "Thank you. Save your answers, and send the file to whoever asked you.";
  element("save").hidden = false;
  element("save").onclick = () => {
    const file = new Blob([JSON.stringify(record, null, 1)], { type: "application/json" });
    const link = { href: URL.createObjectURL(file), download: `answers-${record.participant}.json` };
    Object.assign(document.createElement("a"), link).click();
  };
}

async function run() {
  remember();
  const left = record.trials.filter(trial => !trial.choice), sources = {};
  await Promise.all([...new Set(left.map(trial => trial.video))].map(
    async name => sources[name] = await preload(name)));
  if (left.length === record.trials.length) {
    await proceed("Two clips will play side by side, sometimes very briefly. One is the original, and the other "
      + "was made from it by a computer. Pick the one that looks more real; guess if you must. Some clips "
      + "flicker, so do not take part if flashing pictures affect you. Two practice pairs come first.", "Start");
  } else if (left.length) {
    await proceed("Your answers so far are kept.", "Go on");
  }
  for (const trial of left) {
    const index = record.trials.indexOf(trial), truth = design.practice[index]?.[trial.video];
    element("count").textContent = truth ? "Practice" : `${index + 1 - design.practice.length} of `
      + `${record.trials.length - design.practice.length}`;
    // A reload after the showing gives no second look.
    if (trial.shown === undefined) await show(trial, sources[trial.video]);
    trial.choice = await ask("Which looked more real?", "left", "right");
    remember();
    if (truth) await proceed(`${trial.choice === truth ? "Yes" : "No"}, the ${truth} one was real.`, "Next");
  }
  offerFile();
}

run().catch(error => element("say").textContent = `The study cannot go on (${error.message}). Try reloading.`);
