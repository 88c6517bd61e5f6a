// The legend under the map, which lists only what the scene shows.

function showLegend(scene) {
  const entry = (shape, ink, text) => html("li", {}, html("i", { class: shape, style: `color: ${ink}` }), text);
  // Under traced routes the network is faded, and its colours no longer match a key.
  const traced = [...scene.routes.keys()].map((arc) => scene.kind[arc]).filter((kind) => data.kinds[kind].hot);
  const seen = [...new Set(scene.routes.size ? traced : shownArcs.map((arc) => scene.kind[arc]))].filter((kind) => kind !== scene.unkeyed);
  const kinds = seen.sort((a, b) => b - a).map((kind) => data.kinds[kind]);
  const widest = largest(scene.flow) && scene.mostFlow;
  put(
    byId("legend"),
    scene.keys.map(([shape, ink, text]) => entry(shape, colour(ink), text)),
    kinds.map((kind) => entry(kind.dashed ? "dashed" : "", kind.colour, kind.words)),
    !scene.routes.size && widest && entry("wedge", colour("muted"), `${scene.widthName}, up to ${number(widest)}`),
    data.layoutNote && html("li", {}, data.layoutNote),
  );
}
