// The page of `stringnet fleet view`. Each piece has the fleet's present map (see deploy/fleet/fleet_map.py), from which
// this file makes the viewer's frames and roles, a table of the nodes, and the marks on those that are silent.
{
  const KEPT_TIME = 30; // of history, for the trails [s]
  const LOST_TIME = 3; // the server is lost when it has sent nothing for this long [s]
  const MISSED_TIME = 10; // a missed deadline counts against a node's health for this long [s]
  const NO_TRACK = "-"; // in a frame's status

  let fleet = null; // the newest map
  let arrived = performance.now(); // when it came [ms]
  const slots = []; // each of the viewer's attackers is a track: { by, id, seen [s] }
  const lastEntries = new Map(); // what each of the viewer's histories was last given, as JSON
  const missed = new Map(); // by node: its count of missed deadlines, and when that last rose [s]
  const rows = new Map(); // of the table, by node

  const defenders = () => fleet.nodes.filter((node) => node.id !== COORDINATOR);
  const isAnswering = (node) => node.report !== null && !node.silent;
  const shortName = (id) => (id === COORDINATOR ? "coordinator" : `defender-${id}`);
  const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
  const serverSilence = () => (performance.now() - arrived) / 1000;
  const isServerLost = () => !source.connected || serverSilence() > LOST_TIME;

  function duration(seconds) {
    if (seconds < 120) return `${Math.floor(seconds)} s`;
    if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
    return `${Math.floor(seconds / 3600)} h`;
  }

  // ---- From the map to the viewer's data

  const quantised = (place) => place?.map((metres) => Math.round(metres / run.quantum)) ?? [null, null];
  const slotOf = (by, id) => slots.findIndex((slot) => slot.by === by && slot.id === id);

  /** The tracks' places, by slot. A new track takes a slot whose last track has left the history. */
  function trackPlaces() {
    const places = [];
    for (const { by, id, place } of fleet.tracks) {
      let index = slotOf(by, id);
      if (index < 0) index = slots.findIndex((slot) => slot.seen < fleet.t - 2 * KEPT_TIME);
      if (index < 0) index = slots.length;
      slots[index] = { by, id, seen: fleet.t };
      places[index] = place;
    }
    return slots.map((_, index) => places[index]);
  }

  /** A string is drawn if either end reports it now. */
  function strings() {
    const pairs = new Map();
    const team = defenders();
    for (const node of team.filter(isAnswering)) {
      for (const partner of node.report.tied) {
        const pair = [Math.min(node.id, partner), Math.max(node.id, partner)];
        if (node.place && team[partner]?.place) pairs.set(String(pair), pair);
      }
    }
    return [...pairs.values()].flat();
  }

  function frame() {
    const places = trackPlaces();
    return {
      t: fleet.t,
      d: defenders().flatMap((node) => quantised(node.place)),
      a: places.flatMap(quantised),
      status: places.map((place) => (place ? IN_PLAY : NO_TRACK)).join(""),
      strings: strings(),
      lost: defenders().filter((node) => node.silent).map((node) => node.id),
    };
  }

  /** Add an entry to one of a piece's lists, unless it is what that node last had there. */
  function addChange(piece, list, node, entry) {
    const key = `${list} ${node}`;
    const json = JSON.stringify(entry);
    if (lastEntries.get(key) === json) return;
    lastEntries.set(key, json);
    piece[list].push([fleet.t, node, ...entry]);
  }

  function viewerPiece() {
    const piece = { frames: [frame()], roles: [], network_views: [], estimates: [] };
    for (const { id, report } of defenders().filter(isAnswering)) {
      const coordinator = report.coordinator ?? COORDINATOR;
      const targets = report.targets.map((track) => slotOf(coordinator, track)).filter((slot) => slot >= 0);
      addChange(piece, "roles", id, [report.role, report.lead, targets, report.reason]);
      addChange(piece, "network_views", id, [coordinator, report.relay, report.hears, []]);
      addChange(piece, "estimates", id, [report.information_age, []]);
    }
    return piece;
  }

  function noteMissedDeadlines() {
    for (const { id, report } of fleet.nodes.filter(isAnswering)) {
      const before = missed.get(id) ?? { count: report.missed_deadlines, rose: -Infinity };
      const rose = report.missed_deadlines > before.count ? fleet.t : before.rose;
      missed.set(id, { count: report.missed_deadlines, rose });
    }
  }

  // ---- The table of nodes

  function isCutOff({ id, report: { coordinator, relay, hears } }) {
    return coordinator !== null && coordinator !== id && !hears.includes(relay ?? coordinator);
  }

  /** A node's health as a class of its row, as a few words, and as a remark. */
  function health(node) {
    const report = node.report;
    if (node.silent) {
      const hearers = node.heard_by.slice(0, 3).map(shortName).join(", ");
      const remark = hearers && `Still heard by ${hearers}.`;
      return ["silent", report ? `silent for ${duration(node.age)}` : "never heard", remark];
    }
    if (!report) return ["unknown", "asking", ""];
    if (report.trouble) return ["trouble", "check", report.trouble];
    if (isCutOff(node)) return ["trouble", "cut off", `It does not hear ${nodeName(report.coordinator)}.`];
    if (fleet.t - missed.get(node.id).rose < MISSED_TIME) {
      return ["trouble", "late", `It has missed ${counted(report.missed_deadlines, "deadline")}.`];
    }
    return ["up", "up", ""];
  }

  function workText({ id, report }) {
    if (id === COORDINATOR) return fleet.trackers.includes(id) ? "tracking" : "waiting";
    if (report.coordinator === id) return `${report.role}, acting coordinator`;
    return report.lead === id ? `${report.role}, lead` : report.role;
  }

  function linkText({ id, age, report }) {
    const parts = [];
    if (report.relay !== null) parts.push(`via ${shortName(report.relay)}`);
    parts.push(`hears ${report.hears.length}`);
    if (id !== COORDINATOR) {
      const seconds = report.information_age;
      parts.push(seconds === null ? "no update yet" : `update ${seconds.toFixed(1)} s old`);
    }
    parts.push(`${(report.air / 1000).toFixed(1)} kbit/s`, `ping ${Math.round(1000 * report.round_trip)} ms`);
    if (age >= 2) parts.push(`as of ${duration(age)} ago`);
    return parts.join(" · ");
  }

  const panel = addPanel("Nodes");
  panel.id = "nodes";
  const list = addElement("ul", "", panel);

  function addRow(node) {
    const row = addElement("li", "", list);
    row.dataset.node = node.name;
    const name = addElement(node.id === COORDINATOR ? "b" : "button", node.name, row);
    if (node.id !== COORDINATOR) name.onclick = () => select(node.id);
    for (const part of ["node-role", "node-mode", "node-health", "node-link", "node-remark"]) {
      addElement("span", "", row).className = part;
    }
    rows.set(node.id, row);
    return row;
  }

  function showNode(node) {
    const row = rows.get(node.id) ?? addRow(node);
    const [state, words, remark] = health(node);
    const answering = isAnswering(node);
    row.className = state;
    setText(row.querySelector(".node-health"), words);
    setText(row.querySelector(".node-remark"), remark);
    setText(row.querySelector(".node-role"), answering ? workText(node) : "");
    setText(row.querySelector(".node-mode"), answering ? node.report.mode : "");
    setText(row.querySelector(".node-link"), answering ? linkText(node) : "");
  }

  // ---- The headline and the banner

  function modeText() {
    const modes = defenders().filter(isAnswering).map((node) => node.report.mode);
    const kinds = [...new Set(modes)].sort();
    if (kinds.length <= 1) return kinds[0] ?? "unknown";
    return kinds.map((kind) => `${modes.filter((mode) => mode === kind).length} in ${kind}`).join(", ");
  }

  function tracksText() {
    const tracks = counted(fleet.tracks.length, "track");
    if (fleet.trackers.length) return `${tracks} from ${fleet.trackers.map(shortName).join(" and ")}`;
    if (fleet.tracks_age === null) return "no coordinator is tracking";
    return `no coordinator is tracking: ${tracks} from ${duration(fleet.tracks_age)} ago`;
  }

  function headline() {
    if (!fleet) return "Connecting";
    const answering = fleet.nodes.filter(isAnswering).length;
    return `Operator mode: ${modeText()} · ${answering} of ${fleet.nodes.length} nodes answer · ${tracksText()}`;
  }

  const banner = addElement("p", "", document.querySelector("header"));
  banner.id = "banner";
  banner.setAttribute("role", "alert");

  function showConnection() {
    const lost = isServerLost();
    const text = `This page has lost its server, and shows the fleet as it was ${duration(serverSilence())} ago. ` +
      "Check that stringnet fleet view is running; the page reconnects by itself.";
    setText(banner, lost ? text : "");
    document.body.classList.toggle("server-lost", lost);
  }

  // ---- The field

  const silentInView = (scene) => defenders().filter((node) => node.silent && scene.inView(scene.defenders[node.id]));

  function silenceLabels(scene) {
    if (!fleet) return [];
    return silentInView(scene).map((node) => ({
      key: `silent ${node.id}`,
      text: `silent ${duration(node.age)}`,
      colour: WINE,
      point: scene.defenders[node.id],
      gap: scene.size + 6,
    }));
  }

  /** Cross out the silent defenders, and fade the tracks if they are old. */
  function drawMarks(pen, scene) {
    if (!fleet) return;
    for (const node of silentInView(scene)) {
      const box = square(scene.defenders[node.id], scene.size + 5);
      stroke(pen, WINE, 2, [[box[0], box[2]], [box[1], box[3]]]);
    }
    if (fleet.trackers.length) return;
    for (const point of scene.attackers) {
      if (point) disc(pen, point, 1.6 * scene.size, "#ffffffa0", "#888");
    }
  }

  function addLegend(sign, className, text) {
    const item = addElement("li", "", $("legend"));
    addElement("b", sign, item).className = className;
    item.append(` ${text}`);
  }

  addLegend("✕", "breach", "silent, at its last known place");
  addLegend("◌", "muted", "old track");

  extensions.push({
    onPiece(piece) {
      if (!piece.fleet) return;
      if (piece.start !== run.start) { // the server has restarted, with a new clock and perhaps other settings
        location.reload();
        return;
      }
      fleet = piece.fleet;
      arrived = performance.now();
      noteMissedDeadlines();
      addPiece(viewerPiece());
      forgetBefore(fleet.t - KEPT_TIME);
      fleet.nodes.forEach(showNode);
      showConnection();
    },
    drawField: drawMarks,
    labels: silenceLabels,
    headline,
    attackerName: (i) => String(slots[i]?.id ?? ""),
  });
  setInterval(showConnection, 500);
}
