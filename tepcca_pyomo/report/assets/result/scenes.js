// What the map shows of the result and of each choice. paint.js says what a scene is.

const badgeOf = (kind) => (kind === KIND.OVER ? "badge over" : "badge");
const priceTag = (arc) => ({ arc, text: named(arc, `λ ${number(arcs.price[arc])}`), style: badgeOf(arcs.kind[arc]) });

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
    const over = groups.kind[group] === KIND.OVER ? ", over its limit" : "";
    const text = `${short(groups.name[group], 16)}: ${number(groups.price[group])}${over}`;
    scene.tags.push({ arc: busiest, text, style: "badge group", choice: { group } });
  }
  const outlined = new Set(fullGroups.filter((group) => groups.outlined[group]).map((group) => words.groupKeys[groups.kind[group]]));
  if (outlined.size) scene.keys.push(["halo", "group-halo", [...outlined].join(", or ")]);
  scene.tags = scene.tags.concat(data.full.map(priceTag));
  scene.discs = Boolean(nodes.discs);
  if (scene.discs) scene.keys.push(["disc", "unserved", `${words.lost}, by origin`]);
  return withSmallPrint(scene);
}

function arcScene(arc) {
  const scene = resultScene();
  const isOwn = (tag) => tag.arc === arc && !tag.choice;
  const isFull = arcs.kind[arc] >= KIND.FULL;
  const own = isFull
    ? { ...priceTag(arc), style: `${badgeOf(arcs.kind[arc])} chosen` }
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
    const share = paths.flow[k] / (pairs.made[pair] || 1);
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
  const scene = { ...blankScene(step.flow, step.kind), isStep: true, fade: 0.35, unkeyed: KIND.FULL };
  scene.mostFlow = largest(data.steps.map(({ flow }) => largest(flow))) || 1;
  scene.deleted = new Set(step.deleted);
  scene.routes = new Map((path ? path.arcs : step.addedArcs).map((arc) => [arc, 0.5]));
  scene.tags = step.deleted.map((arc) => ({ arc, text: `✕ ${arcName(arc, 16)}`, style: "badge deleted" }));
  const isNew = !path || step.added.includes(path);
  if (scene.deleted.size) scene.keys.push(["dashed", "ink", "full, so deleted"]);
  if (scene.routes.size) scene.keys.push(["", "green", isNew ? "new paths" : "this path"]);
  return withSmallPrint(scene);
}
