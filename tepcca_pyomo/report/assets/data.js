// The result, as payload.py packed it, and the look-ups that the page needs.

const data = JSON.parse(document.getElementById("data").textContent);
const { nodes, arcs, pairs, paths, groups } = data;
const KIND = Object.fromEntries(data.kinds.map(({ name }, kind) => [name, kind]));
const SMALL = arcs.name.length <= 30; // every arc has room for its name

const range = (n) => Array.from({ length: n }, (_, i) => i);
const largest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);
const total = (values) => values.reduce((sum, value) => sum + value, 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const nodeByName = new Map(nodes.name.map((name, node) => [name, node]));
const pathsOfPair = pairs.demand.map(() => []);
paths.pair.forEach((pair, path) => pathsOfPair[pair].push(path));
const fullGroups = range(groups.name.length)
  .filter((group) => groups.full[group])
  .sort((a, b) => groups.price[b] - groups.price[a]);

const arcsOfPath = (path) => paths.arcs.slice(paths.start[path], paths.start[path + 1]);
const arcEnds = (arc) => `${nodes.name[arcs.tail[arc]]} → ${nodes.name[arcs.head[arc]]}`;
/** A bare number would pass for a figure or a node. */
const arcName = (arc, most = Infinity) => (/^\d+$/.test(arcs.name[arc]) ? "arc " : "") + short(arcs.name[arc], most);
const arcNames = (list) => list.map((arc) => arcs.name[arc]).join(", ");
const pathName = (list) => (/^\d+$/.test(arcs.name[list[0]]) ? `arc${list.length > 1 ? "s" : ""} ` : "") + arcNames(list);
const pairName = (pair) =>
  `${pairs.origin[pair]} → ${pairs.destination[pair]}` + (pairs.class ? ` (${pairs.class[pair]})` : "");

/** Each pair in this page that uses the arc, with its vehicles there; the most first. */
function usersOfArc(arc) {
  const users = new Map();
  paths.pair.forEach((pair, path) => {
    for (let step = paths.start[path]; step < paths.start[path + 1]; step++) {
      if (paths.arcs[step] === arc && paths.flow[path] > 0) {
        users.set(pair, (users.get(pair) ?? 0) + paths.flow[path]);
      }
    }
  });
  return [...users].sort((a, b) => b[1] - a[1]);
}

/** As `number` in style.py. */
function number(value, digits = 3) {
  if (value === null || value === undefined) return "–";
  if (value === 0) return "0";
  const size = Math.abs(value);
  if (size < 1e-3 || size >= 1e15) return value.toExponential(1).replace(".0e", "e").replace("+", "");
  const decimals = Math.max(digits - 1 - Math.floor(Math.log10(size)), 0);
  return value.toLocaleString("en-US", { maximumFractionDigits: decimals }).replace("-", "−");
}

const percent = (share) => (share === null ? "–" : `${number(Math.round(1e4 * share) / 100, 4)}%`);
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const short = (text, most = 24) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
