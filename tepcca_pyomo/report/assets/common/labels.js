// Places the scene's tags so that none covers another, as tags.py does for the plots.

const SPOTS = [4, 18, 36, 60, 90, 130].flatMap((gap) =>
  [0.5, 0.38, 0.62, 0.26, 0.74, 0.44, 0.56, 0.32, 0.68].flatMap((share) =>
    (gap === 4 ? [0, 4] : range(8)).map((turn) => ({ gap, share, turn })),
  ),
);

/** `taken` lists the boxes to keep clear of. Leader lines go on the canvas. */
function placeTags(context, shapes, scene, shown, taken, width, height) {
  const screen = [0, 0, width, height];
  const inside = ([left, top, right, bottom]) => left >= 0 && top >= 0 && right <= width && bottom <= height;
  const room = SMALL ? Infinity : clamp(Math.round((width * height) / 55000), 4, 12);
  const tags = scene.tags.filter(({ arc }) => shapes.touches(arc, screen)).slice(0, room);
  const elements = tags.map(({ arc, text, style, choice }) =>
    html("span", { class: `label ${style}`, "data-arc": arc, "data-choice": choice && JSON.stringify(choice) }, text),
  );
  put(byId("labels"), elements);
  const sizes = elements.map((element) => [element.offsetWidth / 2 + 1, element.offsetHeight / 2 + 1]);
  const obstacles = obstaclesOf(shapes, scene, shown.filter((arc) => shapes.touches(arc, screen)));

  tags.forEach(({ arc, style, atHead }, index) => {
    const [halfWidth, halfHeight] = sizes[index];
    const { at, rx, ry, last } = shapes.frame(arc);
    let best = null;
    for (const { gap, share, turn } of SPOTS) {
      const astray = (turn ? 1 : 0) + (arcs.twoWay[arc] && turn > 1 && turn < 7 ? 20 : 0);
      let cost = 0.27 * gap + 5 * Math.abs(share - 0.5) + astray;
      if ((best && cost >= best.cost) || (!style && gap > 4)) continue;
      const anchor = at(atHead ? last : share);
      const angle = Math.atan2(ry, rx) + (turn * Math.PI) / 4;
      const [ux, uy] = [Math.cos(angle), Math.sin(angle)];
      const reach = shapes.width[arc] / 2 + gap + Math.abs(ux) * halfWidth + Math.abs(uy) * halfHeight;
      const [x, y] = [anchor[0] + reach * ux, anchor[1] + reach * uy];
      const box = [x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight];
      if (!inside(box) || !inside([...anchor, ...anchor]) || taken.some((other) => overlap(box, other))) continue;
      const covered = total(obstacles.filter((point) => overlap(box, point.box)).map((point) => point.weight));
      // Small print has no leader, so it must cover no arc and stand nearest to its own.
      const doubt = style ? 0 : ownOverOther(arc, x, y, obstacles);
      if (!style && (covered || doubt > 1)) continue;
      const leader = range(12).map((step) => [anchor[0] + (ux * gap * (step + 1)) / 12, anchor[1] + (uy * gap * (step + 1)) / 12]);
      const inTheWay = atHead ? taken.filter((other) => !overlap([...anchor, ...anchor], other)) : taken;
      const crosses = leader.some((point) => inTheWay.some((other) => overlap([...point, ...point], other)));
      cost += covered + 6 * doubt + (crosses ? 40 : 0);
      if (!best || cost < best.cost) best = { cost, box, anchor, leader, centre: [x, y] };
    }
    const element = elements[index];
    if (!best) return element.remove();
    taken.push(best.box);
    Object.assign(element.style, { left: `${best.box[0] + 1}px`, top: `${best.box[1] + 1}px` });
    if (!style) return;
    taken.push(...best.leader.map(([x, y]) => [x - 1, y - 1, x + 1, y + 1]));
    stroke(context, [best.anchor, best.centre], 0.8, colour("ink"));
    stroke(context, [best.anchor, [best.anchor[0] + 0.01, best.anchor[1]]], 4, colour("ink"), "round");
  });
}

/** How far a point is from its own arc, as a share of how far from any other. */
function ownOverOther(arc, x, y, obstacles) {
  const away = (own) =>
    obstacles.reduce((least, point) => ((point.arc === arc) === own ? Math.min(least, Math.hypot(point.x - x, point.y - y)) : least), Infinity);
  return away(true) / away(false);
}

/** Points along the arcs that a tag should not hide. On a crowded map, only the marked ones count. */
function obstaclesOf(shapes, scene, shown) {
  const marked = (arc) => scene.halos.has(arc) || scene.routes.has(arc);
  return shown
    .filter((arc) => marked(arc) || shown.length <= 150)
    .slice(-1000)
    .flatMap((arc) => {
      const pieces = clamp(Math.round(shapes.frame(arc).length / 8), 1, 90);
      const half = shapes.width[arc] / 2;
      return shapes.line(arc, shapes.width[arc], 0, pieces).map(([x, y]) => ({
        arc,
        x,
        y,
        box: [x - half, y - half, x + half, y + half],
        weight: marked(arc) ? 70 : 1.2, // a long leader is better than a hidden bottleneck
      }));
    });
}
