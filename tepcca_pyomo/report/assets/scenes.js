// What the map shows of the result and of each choice, with its legend. paint.js says what a scene is.

function blankScene(flow, kind) {
  const halos = new Map();
  kind.forEach((value, arc) => value >= KIND.FULL && halos.set(arc, colour("hot-halo")));
  const nothing = { deleted: new Set(), routes: new Map(), ends: [], chosen: null, discs: false, tags: [], keys: [] };
  return { flow, kind, halos, mostFlow: largest(flow) || 1, fade: 0.72, ...nothing };
}

const named = (arc, text) => (SMALL ? `${arcName(arc, 16)}: ${text}` : text);
const priceTag = (arc) => ({ arc, text: named(arc, `λ ${number(arcs.price[arc])}`), style: "badge" });

/** On a small network, every other arc shows its name and flow. */
function withSmallPrint(scene) {
  const tagged = new Set(scene.tags.filter(({ choice }) => !choice).map(({ arc }) => arc));
  const rest = SMALL ? range(arcs.name.length).filter((arc) => !tagged.has(arc)) : [];
  scene.tags.push(...rest.map((arc) => ({ arc, text: named(arc, number(scene.flow[arc])), style: "" })));
  return scene;
}

function resultScene() {
  const scene = blankScene(arcs.flow, arcs.kind);
  for (const group of fullGroups.filter((group) => groups.arcs[group].length)) {
    const members = groups.arcs[group];
    if (groups.outlined[group]) members.forEach((arc) => scene.halos.set(arc, colour("group-halo")));
    const busiest = members.reduce((best, arc) => (arcs.flow[arc] > arcs.flow[best] ? arc : best));
    const text = `${short(groups.name[group], 16)}: ${number(groups.price[group])}`;
    scene.tags.push({ arc: busiest, text, style: "badge group", choice: { group } });
  }
  if (fullGroups.some((group) => groups.outlined[group])) scene.keys.push(["halo", "group-halo", "in a full group"]);
  scene.tags = scene.tags.concat(data.full.map(priceTag));
  scene.discs = largest(nodes.unserved) > 0;
  if (scene.discs) scene.keys.push(["disc", "unserved", "unserved trips, by origin"]);
  return withSmallPrint(scene);
}

function arcScene(arc) {
  const scene = resultScene();
  const isOwn = (tag) => tag.arc === arc && !tag.choice;
  const isFull = arcs.kind[arc] >= KIND.FULL;
  const own = isFull
    ? { ...priceTag(arc), style: "badge chosen" }
    : { arc, text: `${arcName(arc, 16)}: ${number(arcs.flow[arc])}`, style: "badge plain" };
  return { ...scene, chosen: arc, tags: [own, ...scene.tags.filter((tag) => !isOwn(tag))] };
}

function groupScene(group) {
  const routes = new Map(groups.arcs[group].map((arc) => [arc, 0.6]));
  const scene = resultScene();
  const tags = scene.tags.filter(({ arc, choice }) => (choice ? choice.group === group : routes.has(arc)));
  return { ...scene, routes, tags, discs: false, keys: [["", "green", "in this group"]] };
}

/** The pair's used paths, or the one `path`. */
function pairScene(pair, path) {
  const scene = blankScene(arcs.flow, arcs.kind);
  const traced = path === undefined ? pathsOfPair[pair].filter((k) => paths.flow[k] > 0) : [path];
  for (const k of traced) {
    const share = paths.flow[k] / pairs.demand[pair];
    arcsOfPath(k).forEach((arc) => scene.routes.set(arc, (scene.routes.get(arc) ?? 0) + share));
  }
  const ends = [pairs.origin[pair], pairs.destination[pair]].map((name) => nodeByName.get(name));
  scene.ends = ends.filter((node) => node !== undefined);
  scene.tags = resultScene().tags.filter(({ arc, choice, style }) => scene.routes.has(arc) && style && !choice);
  if (SMALL) {
    const free = [...scene.routes.keys()].filter((arc) => arcs.kind[arc] < KIND.FULL);
    scene.tags.push(...free.map((arc) => ({ arc, text: arcName(arc, 16), style: "" })));
  }
  scene.keys.push(["", "green", "this pair's paths"]);
  return scene;
}

/** One iteration of the paper's algorithm, with all its new paths or the one `path`. */
function stepScene(step, path) {
  const scene = { ...blankScene(step.flow, step.kind), isStep: true, fade: 0.35 };
  scene.mostFlow = largest(data.steps.map(({ flow }) => largest(flow))) || 1;
  scene.deleted = new Set(step.deleted);
  scene.routes = new Map((path ? path.arcs : step.addedArcs).map((arc) => [arc, 0.5]));
  scene.tags = step.deleted.map((arc) => ({ arc, text: `✕ ${arcName(arc, 16)}`, style: "badge deleted" }));
  const isNew = !path || step.added.includes(path);
  if (scene.deleted.size) scene.keys.push(["dashed", "ink", "full, so deleted"]);
  if (scene.routes.size) scene.keys.push(["", "green", isNew ? "new paths" : "this path"]);
  return withSmallPrint(scene);
}

function showLegend(scene) {
  const entry = (shape, ink, words) => html("li", {}, html("i", { class: shape, style: `color: ${ink}` }), words);
  // Under traced routes the network is faded, and its colours no longer match a key.
  const seen = scene.routes.size ? [...scene.routes.keys()].map((arc) => scene.kind[arc]).filter((kind) => kind === KIND.FULL) : scene.kind;
  const kinds = [...new Set(seen)].filter((kind) => !scene.isStep || kind !== KIND.FULL).sort((a, b) => b - a);
  put(
    byId("legend"),
    scene.keys.map(([shape, ink, words]) => entry(shape, colour(ink), words)),
    kinds.map((kind) => entry(kind === KIND.CLOSED ? "dashed" : "", data.kinds[kind].colour, data.kinds[kind].words)),
    !scene.routes.size && entry("wedge", colour("muted"), `flow, up to ${number(scene.mostFlow)}`),
    data.layoutNote && html("li", {}, data.layoutNote),
  );
}
