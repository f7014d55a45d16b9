// The charts under the field.

const CHARTS = [ // in the order of the page's figures
  { metric: "separation", digits: 2, limit: run.contact },
  { metric: "loss", digits: 0 },
  { metric: "age", digits: 2 },
];
const AIR_COLOURS = [ // one for each kind of message
  "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#332288", "#999933", "#bbbbbb",
];

const shareOfRun = (t) => (t - startTime()) / (endTime() - startTime() || 1);
const timeAtShare = (share) => startTime() + share * (endTime() - startTime());

function drawCharts() {
  CHARTS.forEach((chart, index) => drawChart($("charts").children[index], chart));
  drawAirUse();
}

function drawChart(figure, { metric, digits, limit }) {
  const samples = metrics.filter((sample) => sample[metric] !== null);
  figure.hidden = !samples.length;
  const [pen, width, height] = clearCanvas(figure.querySelector("canvas"));
  const top = samples.reduce((most, sample) => Math.max(most, sample[metric]), 0) || 1;
  const point = (t, value) => [shareOfRun(t) * width, height - 2 - (value / top) * (height - 16)];
  if (limit !== undefined) stroke(pen, WINE, 1, [[point(startTime(), limit), point(endTime(), limit)]], [3, 3]);
  stroke(pen, BLUE, 1.3, [samples.map((sample) => point(sample.t, sample[metric]))]);
  stroke(pen, INK, 1, [[point(view.t, 0), point(view.t, 2 * top)]]);
  pen.fillStyle = GREY;
  pen.fillText(`0 to ${Number(top.toPrecision(3))}`, 4, 11);
  figure.querySelector("output").textContent = current(samples)?.[metric].toFixed(digits) ?? "";
}

/** The bit rate on the air, stacked by kind of message, and under it a legend with the present rates. */
function drawAirUse() {
  const samples = metrics.filter((sample) => sample.air);
  $("air").hidden = !samples.length;
  const [pen, width, height] = clearCanvas($("air").querySelector("canvas"));
  const kinds = [...new Set(samples.flatMap((sample) => Object.keys(sample.air)))]; // in order of first use
  const colour = (index) => AIR_COLOURS[index % AIR_COLOURS.length];
  const total = (sample, count) => kinds.slice(0, count).reduce((sum, kind) => sum + (sample.air[kind] ?? 0), 0);
  const top = samples.reduce((most, sample) => Math.max(most, total(sample)), 0) || 1;
  const point = (t, value) => [shareOfRun(t) * width, height - 2 - (value / top) * (height - 16)];
  for (let count = kinds.length; count > 0; count--) { // each layer covers the foot of the taller one before it
    const outline = samples.map((sample) => point(sample.t, total(sample, count)));
    fillPolygon(pen, colour(count - 1), [point(samples[0].t, 0), ...outline, point(samples.at(-1).t, 0)]);
  }
  stroke(pen, INK, 1, [[point(view.t, 0), point(view.t, 2 * top)]]);
  pen.fillStyle = GREY;
  pen.fillText(`0 to ${Number(top.toPrecision(3))}`, 4, 11);

  const now = current(samples);
  $("air-kinds").replaceChildren();
  $("air").querySelector("output").textContent = now ? total(now).toFixed(0) : "";
  if (!now) return;
  kinds.forEach((kind, index) => {
    const item = addElement("li", "", $("air-kinds"));
    addElement("b", "■", item).style.color = colour(index);
    item.append(` ${kind} ${(now.air[kind] ?? 0).toFixed(1)}`);
  });
  if (now.busy !== null) addElement("li", `${now.busy.toFixed(0)} % of the channel`, $("air-kinds"));
}
