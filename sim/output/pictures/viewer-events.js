// The list of events, and their marks on the timeline.

const EVENT_COLOURS = {
  split: BLUE, lead: BLUE, acting: BLUE, // decisions
  fault: WINE, breached: WINE, snap: WINE, // trouble
  intercepted: INK, herded: GREEN, // outcomes
};
const TIMELINE_INSET = 8; // half the slider's thumb [pixels]

const eventButtons = [];
let chosenEvent = -1; // the index of the event that the user last went to
let highlightedEvent = -1;

const eventText = ({ node, kind, text }) => (kind === "phase" ? `${node}'s ${text}` : text);

function listNewEvents() {
  for (let index = eventButtons.length; index < events.length; index++) {
    const event = events[index];
    const button = addElement("button", "", addElement("li", "", $("events")));
    addElement("time", event.t.toFixed(1), button);
    addElement("span", eventText(event), button);
    button.dataset.kind = event.kind;
    button.classList.toggle("key", [BLUE, WINE].includes(EVENT_COLOURS[event.kind]));
    button.onclick = () => goToEvent(index);
    eventButtons.push(button);
  }
}

/** Move the time and the main view to an event. */
function goToEvent(index) {
  const event = events[index];
  if (!event) return;
  chosenEvent = index;
  seek(event.t);
  setFocus(() => eventSubject(event));
  mainCamera.t = view.t; // it glides from where it is, whatever the jump in time
}

/** The index of the last event so far. Among events at one time, it is the one that the user went to. */
function presentEvent() {
  const isAtChosen = events[chosenEvent] && Math.min(events[chosenEvent].t, endTime()) === view.t;
  return isAtChosen ? chosenEvent : indexAt(events, view.t);
}

function goToPreviousEvent() {
  const index = presentEvent();
  goToEvent(events[index]?.t < view.t ? index : index - 1);
}

/** Go to the marked event that is nearest to this pixel of the timeline. */
function clickTimeline([x]) {
  const t = timeAtShare((x - TIMELINE_INSET) / ($("marks").clientWidth - 2 * TIMELINE_INSET));
  const marked = events.filter(({ kind }) => kind in EVENT_COLOURS);
  marked.sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
  if (marked.length) goToEvent(events.indexOf(marked[0]));
  else seek(t);
}

function highlightEvent() {
  const index = presentEvent();
  if (index === highlightedEvent) return;
  eventButtons[highlightedEvent]?.classList.remove("current");
  highlightedEvent = index;
  const button = eventButtons[index];
  if (!button) return;
  button.classList.add("current");
  const list = $("events");
  const offset = button.offsetTop - list.scrollTop;
  const isVisible = offset >= 0 && offset + button.offsetHeight <= list.clientHeight;
  if (!isVisible) list.scrollTop = button.offsetTop - list.clientHeight / 2;
}

/** Over the slider: a triangle for a decision, a diamond for trouble, and a line for an outcome. */
function drawTimeline() {
  const [pen, width] = clearCanvas($("marks"));
  for (const { t, kind } of events) {
    const x = TIMELINE_INSET + shareOfRun(t) * (width - 2 * TIMELINE_INSET);
    const colour = EVENT_COLOURS[kind];
    if (colour === BLUE) fillPolygon(pen, colour, polygon([x, 6], 3, [6], Math.PI));
    else if (colour === WINE) fillPolygon(pen, colour, polygon([x, 6], 4, [6], Math.PI));
    else if (colour) stroke(pen, colour, 1.5, [[[x, 5], [x, 13]]]);
  }
}
