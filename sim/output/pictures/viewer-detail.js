// The panel of the selected defender.

const POSITION_DIGITS = Math.max(0, -Math.round(Math.log10(run.quantum)));

const THRUST_DIGITS = Math.max(0, -Math.round(Math.log10(run.thrust_quantum ?? 1)));
const STILL_DISTANCE = 0.03; // a defender that stays this near one place stands still [string lengths]
const STILL_TIME = 1; // if it does so for this long [s]
const AIMS = { // see protocol/decisions.py
  slot: "its slot in the net",
  target: "its target",
  ambush: "where it awaits its target",
  track: "where it stops, for want of its target's track",
  start: "its starting position",
  relay: "its relay post",
  hold: "where it stops, as told",
};

const nodeName = (node) => (node === COORDINATOR ? "the coordinator" : `defender-${node}`);

function showSelection(frame) {
  if ($("who").value !== `${view.selected}`) $("who").value = view.selected;
  $("follow").checked = view.focus === SELECTED_DEFENDER;
  $("follow").disabled = view.selected === NOBODY;
  $("detail").hidden = view.selected === NOBODY;
  if (view.selected !== NOBODY) showDefender(view.selected, frame);
}

function showDefender(j, frame) {
  const report = current(estimates[j]);
  const network = networkView(j);
  const neighbours = (network?.hears ?? []).map((node) => (node === COORDINATOR ? "coordinator" : node));
  setText($("role"), frame.lost.includes(j) ? "lost" : roleText(j));
  setText($("why"), current(roles[j])?.reason ?? "");
  setText($("update-age"), ageText(report));
  setText($("coordinator"), coordinatorText(j, network));
  setText($("hears"), neighbours.join(", ") || "none");
  showDecision(j, frame);
  showEstimates(report?.tracks ?? []);
}

function showDecision(j, frame) {
  const decision = decisionOf(j);
  $("limit").hidden = !run.decision_period; // a fleet's page has no decisions
  $("limit").classList.toggle("limited", limitsOf(j).length > 0);
  setText($("limit"), decision ? limitText(j, decision) : noDecisionText(j, frame));
  $("decision").hidden = !decision;
  if (!decision) return;
  const coordinates = (vector, digits) => vector.map((value) => value.toFixed(digits)).join(", ");
  const toGo = distance(position("d", j), decision.goal).toFixed(POSITION_DIGITS);
  const aim = AIMS[decision.aim] ?? decision.aim;
  const sampled = Math.floor(view.t / run.decision_period + 1e-6) * run.decision_period;
  setText($("goal"), `${aim}, ${toGo} m away at (${coordinates(decision.goal, POSITION_DIGITS)})`);
  setText($("nominal"), `(${coordinates(decision.nominal, THRUST_DIGITS)}) m/s²`);
  setText($("applied"), `(${coordinates(decision.applied, THRUST_DIGITS)}) m/s²`);
  setText($("sampled"), `${sampled.toFixed(2)} s`);
}

function noDecisionText(j, frame) {
  if (run.why_no_decisions) return run.why_no_decisions;
  return frame.lost.includes(j) ? "It is lost, and decides nothing." : "It has reported no decision for this time.";
}

/** In words, what changes a defender's command. */
function limitText(j, { limits, leaseExpired, stalled }) {
  const causes = new Intl.ListFormat("en").format(limits.map((limit) => limit.text));
  const stillFor = timeStill(j);
  const isStill = stillFor >= STILL_TIME;
  const sentences = [];
  if (isStill) sentences.push(`It has stood still for ${Math.floor(stillFor)} s.`);
  if (causes) sentences.push(`${isStill ? "Held" : "Limited"} by ${causes}.`);
  else if (leaseExpired) sentences.push("It has no motion lease from the coordinator.");
  else sentences.push("No constraint changes its command.");
  if (stalled) sentences.push("It has found no other path to its goal.");
  return sentences.join(" ");
}

/** For how long a defender has been at its present place [s]. */
function timeStill(j) {
  const here = position("d", j);
  let index = indexAt(frames, view.t);
  while (index > 0 && distance(positionIn(frames[index - 1].d, j), here) < STILL_DISTANCE * run.string) index--;
  return view.t - frames[index].t;
}

function roleText(j) {
  const role = current(roles[j])?.role ?? "guard";
  const lead = current(roles[j])?.lead ?? null;
  if (lead === null) return role;
  if (lead === j) return `${role}, lead of its net`;
  return `${role}, led by defender-${lead}`;
}

function ageText(report) {
  if (!report || report.age === null) return "none yet";
  return `${report.age.toFixed(2)} s old at t = ${report.t.toFixed(2)} s`;
}

function coordinatorText(j, network) {
  if (!network) return "";
  if (network.coordinator === j) return `defender-${j} acts as coordinator`;
  if (network.relay === null) return nodeName(network.coordinator);
  return `${nodeName(network.coordinator)}, relayed by ${nodeName(network.relay)}`;
}

function showEstimates(tracks) {
  const metres = (...values) => values.map((value) => (value * run.quantum).toFixed(POSITION_DIGITS)).join(", ");
  $("estimate-table").hidden = !tracks.length;
  $("estimates").replaceChildren();
  for (const [i, x, y, errorX, errorY] of tracks) {
    const row = addElement("tr", "", $("estimates"));
    addElement("td", i < 0 ? "false track" : i, row);
    addElement("td", metres(x + errorX, y + errorY), row);
    addElement("td", metres(x, y), row);
    addElement("td", metres(Math.hypot(errorX, errorY)), row);
  }
}
