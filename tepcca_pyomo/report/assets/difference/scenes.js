// The map of a difference: width for the change in flow, and colour for its direction.

const sizes = arcs.flow.change.map(Math.abs);
const byChange = ranked(sizes);

function changeScene(chosen = null) {
  const scene = { ...blankScene(sizes, arcs.kind), widthName: "change in flow", chosen };
  arcs.filled.forEach((arc) => scene.halos.set(arc, colour("hot-halo")));
  if (arcs.filled.length) scene.keys.push(["halo", "hot-halo", words.newlyFull]);
  const tag = (arc) => {
    const change = arcs.flow.change[arc];
    const style = `badge ${change > 0 ? "" : change < 0 ? "less" : "plain"} ${arc === chosen ? "chosen" : ""}`;
    return { arc, text: named(arc, signed(change)), style };
  };
  scene.tags = [...new Set(chosen === null ? byChange : [chosen, ...byChange])].map(tag);
  return scene;
}
