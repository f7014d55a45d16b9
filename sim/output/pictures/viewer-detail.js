// The panel of the selected defender.

const POSITION_DIGITS = Math.max(0, -Math.round(Math.log10(run.quantum)));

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
  showEstimates(report?.tracks ?? []);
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
