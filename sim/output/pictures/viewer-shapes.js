// Colours, and the shapes from which the canvases are drawn. Arguments are in pixels.

const BLUE = "#0072b2";
const SKY = "#56b4e9";
const ORANGE = "#d55e00";
const GREEN = "#009e73";
const PINK = "#cc79a7";
const AMBER = "#e69f00";
const WINE = "#882255";
const INK = "#222";
const GREY = "#666";

/** Clear a canvas and size it for the display. Returns its context, width and height. */
function clearCanvas(canvas) {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  const columns = Math.round(width * devicePixelRatio);
  const rows = Math.round(height * devicePixelRatio);
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "12px system-ui, sans-serif";
  pen.textAlign = "left";
  pen.textBaseline = "alphabetic";
  return [pen, width, height];
}

/** Draw polylines, each a list of points. */
function stroke(pen, colour, width, lines, dash = []) {
  pen.beginPath();
  for (const line of lines) {
    if (line.length) pen.moveTo(...line[0]);
    for (const point of line.slice(1)) pen.lineTo(...point);
  }
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

function disc(pen, [x, y], radius, fill, edge) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (edge) {
    pen.strokeStyle = edge;
    pen.lineWidth = 1.3;
    pen.stroke();
  }
}

/** A closed regular polygon round a point. Its corners take the radii in turn, so two radii make a star. */
function polygon([x, y], corners, radii, rotation = 0) {
  return Array.from({ length: corners + 1 }, (_, k) => {
    const angle = (2 * Math.PI * k) / corners + rotation;
    const radius = radii[k % radii.length];
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
}

const square = (centre, radius) => polygon(centre, 4, [radius], Math.PI / 4);

function fillPolygon(pen, colour, corners) {
  stroke(pen, colour, 0.5, [corners]);
  pen.fillStyle = colour;
  pen.fill();
}

/** A line with a head at its end. */
function arrow(pen, colour, width, from, to, dash = []) {
  const head = 3 + 1.5 * width;
  const length = distance(from, to);
  if (length < head) return;
  const base = between(to, from, head / length);
  const heading = Math.atan2(to[0] - from[0], from[1] - to[1]); // clockwise from up
  stroke(pen, colour, width, [[from, base]], dash);
  fillPolygon(pen, colour, polygon(base, 3, [head], heading));
}

/** Text with a light edge, so that it can be read over lines. */
function write(pen, colour, text, [x, y], align = "center") {
  pen.textAlign = align;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  pen.lineWidth = 3;
  pen.strokeStyle = "#fafaf8";
  pen.strokeText(text, x, y);
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}
