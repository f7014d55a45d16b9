// The clock, the buttons and the keys.

const IS_REPLAYABLE = run.replayable ?? true;
const ZOOM_STEP = 1.5;
const PAN_STEP = 60; // [pixels]

function seek(t) {
  if (!IS_REPLAYABLE) return;
  change({ t: clamp(t, startTime(), endTime()), keepsUp: Boolean(run.realtime) && t >= endTime() });
}

function togglePlay() {
  if (!IS_REPLAYABLE) return;
  if (view.t >= endTime() && !source.live) seek(startTime());
  change({ playing: !view.playing });
}

/** Play for so many seconds of the user's clock. */
function advance(elapsed) {
  const played = view.t + elapsed * Number($("speed").value);
  const t = view.keepsUp ? endTime() : Math.min(played, endTime());
  if (t !== view.t) change({ t, keepsUp: Boolean(run.realtime) && t === endTime() });
  if (t === endTime() && !source.live) change({ playing: false });
}

function changeSpeed(step) {
  $("speed").selectedIndex = clamp($("speed").selectedIndex + step, 0, $("speed").length - 1);
}

function toggleCloseUps() {
  change({ closeUps: !view.closeUps });
}

/** Give the whole window to the field, or take it back. */
function togglePresenting() {
  document.body.classList.toggle("presenting");
  change({});
}

function showControls() {
  Object.assign($("scrub"), { min: startTime(), max: endTime(), value: view.t });
  setText($("clock"), `${view.t.toFixed(1)} s`);
  setText($("play"), view.playing ? "Pause" : "Play");
  const engagements = castsAt(view.t).length;
  setText($("next"), engagements ? `Next of ${engagements}` : "Next");
  $("next").disabled = !engagements;
  $("fit").setAttribute("aria-pressed", view.focus === OVERVIEW);
  $("close-ups").setAttribute("aria-pressed", view.closeUps);
  $("present").setAttribute("aria-pressed", document.body.classList.contains("presenting"));
}

/** Go to the time and the defender that the page's address names, as in view.html#t=67.5&defender=3. */
function obeyAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const t = Number.parseFloat(fields.get("t"));
  const j = Number.parseInt(fields.get("defender"));
  if (Number.isFinite(t)) seek(t);
  if (defenderIds.includes(j)) follow(j);
}

$("play").onclick = togglePlay;
$("fit").onclick = () => setFocus(OVERVIEW);
$("next").onclick = followNextEngagement;
$("close-ups").onclick = toggleCloseUps;
$("present").onclick = togglePresenting;
$("zoom-in").onclick = () => zoom(ZOOM_STEP);
$("zoom-out").onclick = () => zoom(1 / ZOOM_STEP);
$("scrub").oninput = () => seek(Number($("scrub").value));
$("marks").onclick = (event) => clickTimeline(pixelOf(event));
$("who").onchange = () => follow(Number($("who").value));
$("follow").onchange = () => setFocus($("follow").checked ? SELECTED_DEFENDER : FREE_VIEW);
$("legend").onchange = () => change({});
for (const canvas of $("charts").querySelectorAll("canvas")) {
  canvas.onclick = (event) => seek(timeAtShare(event.offsetX / canvas.clientWidth));
}
new ResizeObserver(() => change({})).observe($("stage"));
onhashchange = obeyAddress;

const KEYS = {
  " ": togglePlay,
  arrowleft: () => seek(view.t - 1),
  arrowright: () => seek(view.t + 1),
  home: () => seek(startTime()),
  end: () => seek(endTime()),
  n: () => goToEvent(presentEvent() + 1),
  p: goToPreviousEvent,
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  w: () => pan(0, PAN_STEP),
  a: () => pan(PAN_STEP, 0),
  s: () => pan(0, -PAN_STEP),
  d: () => pan(-PAN_STEP, 0),
  f: () => setFocus(OVERVIEW),
  e: followNextEngagement,
  c: toggleCloseUps,
  t: togglePresenting,
  escape: () => select(NOBODY),
};
onkeydown = (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const pressesControl = event.key === " " && event.target.matches("button, summary, [type=checkbox]");
  const belongsToControl = pressesControl || event.target.tagName === "SELECT";
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (!action || belongsToControl || hasModifier) return;
  event.preventDefault();
  action();
};
