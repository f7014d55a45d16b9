// The start of the page, and the loop that draws it.

const LONGEST_PAINT = 0.25; // so that a hidden tab does not jump ahead [s]

function verdict() {
  if (!source.connected) return "Connection lost";
  if (source.live) return "Live";
  const status = frameAt(endTime()).status;
  if (!frames.length || status.includes(IN_PLAY) || status.includes(BREACHED) || run.collisions) return "Not won";
  return "Won";
}

function score(frame) {
  const count = (status) => [...frame.status].filter((digit) => digit === status).length;
  const parts = [`${count(IN_PLAY)} in play`];
  for (const [status, outcome] of OUTCOMES) {
    if (count(status)) parts.push(`${count(status)} ${outcome}`);
  }
  return `${verdict()} · now ${parts.join(", ")}`;
}

function drawPanels() {
  const frame = frameAt(view.t);
  setText($("score"), extend("headline")[0] ?? score(frame));
  showControls();
  showSelection(frame);
  drawCharts();
  drawTimeline();
  highlightEvent();
  extend("drawPanels");
}

let lastPaint = 0; // [ms]
function paint(stamp) {
  const elapsed = Math.min((stamp - lastPaint) / 1000, LONGEST_PAINT);
  lastPaint = stamp;
  if (view.playing) advance(elapsed);
  if (view.stale) {
    view.stale = false; // a camera that is still moving sets it again
    drawPanels(); // first, since the panels decide the size of the stage
    drawStage(elapsed);
  }
  requestAnimationFrame(paint);
}

function start() {
  $("name").textContent = run.name;
  document.title = `${run.name} · stringnet`;
  for (const j of defenderIds) addElement("option", `defender-${j}`, $("who")).value = j;
  view.playing = source.live;
  openSource();
  obeyAddress();
  requestAnimationFrame(paint);
}

addEventListener("DOMContentLoaded", start); // after the scripts of an extension
