// Where the data comes from, and how another script extends the page.
//
// A stored run is whole in the page. If the header says `live`, the page also polls `pieces/N` beside itself. Each
// answer is a piece with two more fields: `next`, the N to ask for next, and `live`, which is false in the last one.
// With `realtime` the page keeps to the newest frame, and with `replayable: false` the user cannot leave that frame.

const POLL_PERIOD = 400; // [ms]
const REQUEST_TIMEOUT = 10000; // [ms]
const RETRY_PERIOD = 2000; // after a request that failed [ms]

const source = {
  live: Boolean(run.live), // more pieces will come
  connected: true, // the last request was answered
};

/**
 * Other scripts add objects here. Each method is optional.
 *   onPiece(piece)         a piece has been added; it may have fields of the extension's own, for `addPiece`
 *   drawField(pen, scene)  draw over the bodies, once in each view of the field
 *   labels(scene)          labels to place before all others, as in viewer-labels.js
 *   drawPanels()           update the extension's own elements
 *   headline()             the text beside the title, in place of the score
 *   attackerName(i)        the number by which users know attacker i
 */
const extensions = [];

/** Call this method of every extension that has it, and return the results. */
function extend(method, ...values) {
  return extensions.filter((extension) => method in extension).map((extension) => extension[method](...values));
}

const attackerName = (i) => extend("attackerName", i)[0] ?? i;

function receive(piece) {
  addPiece(piece);
  run.collisions = piece.collisions ?? run.collisions;
  extend("onPiece", piece);
  trackEngagements();
  listNewEvents();
  change({ t: Math.max(view.t, startTime()) });
}

async function poll(next) {
  const request = fetch(`pieces/${next}`, { signal: AbortSignal.timeout(REQUEST_TIMEOUT) });
  const piece = await request.then((answer) => answer.json()).catch(() => null);
  source.connected = piece !== null;
  view.stale = true;
  if (!piece) {
    setTimeout(poll, RETRY_PERIOD, next);
    return;
  }
  source.live = piece.live;
  receive(piece);
  if (source.live) setTimeout(poll, POLL_PERIOD, piece.next);
}

function openSource() {
  receive(run);
  if (source.live) poll(0);
}
