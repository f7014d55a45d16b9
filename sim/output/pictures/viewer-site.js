// Drawing what does not move: the areas, the obstacles, the fence and the scale bar.

const AREAS = [
  { area: run.world.protected, colour: PINK, name: "protected area" },
  ...run.world.safe_areas.map((area) => ({ area, colour: GREEN, name: "safe area" })),
];

/** All obstacles as one path [m]. They all wind the same way, so that overlaps leave no hole. */
function obstaclePath(obstacles) {
  const path = new Path2D();
  for (const { polygon: corners } of obstacles) {
    let twiceArea = 0;
    for (const [k, [x, y]] of corners.entries()) {
      const [lastX, lastY] = corners.at(k - 1);
      twiceArea += lastX * y - lastY * x;
    }
    const ring = twiceArea > 0 ? corners : [...corners].reverse();
    path.moveTo(...ring.at(-1));
    for (const corner of ring) path.lineTo(...corner);
  }
  return path;
}

const obstacles = obstaclePath(run.world.obstacles ?? []);

function drawSite(pen, { toPixel, scale }) {
  const world = run.world;
  disc(pen, toPixel(world.protected.center), world.sensing_radius * scale, null, "#ddd");
  pen.save();
  pen.transform(scale, 0, 0, -scale, ...toPixel([0, 0]));
  pen.fillStyle = "#c8c4bc";
  pen.fill(obstacles);
  pen.restore();
  if (world.fence?.length) stroke(pen, "#555", 1.2, [[...world.fence, world.fence[0]].map(toPixel)], [9, 3, 2, 3]);
  for (const { area, colour } of AREAS) disc(pen, toPixel(area.center), area.radius * scale, colour + "30", colour);
}

const longestScaleBar = (width) => Math.min(width / 4, 120); // in a view of this width [pixels]

function drawScaleBar(pen, { scale, width, height }) {
  const longest = longestScaleBar(width) / scale; // [m]
  const decade = 10 ** Math.floor(Math.log10(longest));
  const metres = decade * [5, 2, 1].find((multiple) => multiple * decade <= longest || multiple === 1);
  const y = height - 9;
  const end = 8 + metres * scale;
  stroke(pen, GREY, 2, [[[8, y], [end, y]]]);
  write(pen, GREY, `${Number(metres.toPrecision(1))} m`, [end + 5, y], "left");
}
