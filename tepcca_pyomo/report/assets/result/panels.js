// The panels of the overview, an arc and a group. Whatever depends on the kind of result is said in
// the `words` of wording.py.

const overNote = (kind) => kind === KIND.OVER && "over its limit";
const groupItem = (group, detail) =>
  item({
    title: groups.name[group],
    aside: `${number(groups.load[group], 4)} of ${number(groups.limit[group], 4)}`,
    value: number(groups.price[group], 4),
    detail: [overNote(groups.kind[group]), detail].filter(Boolean).join("; "),
    choice: { group },
  });

function overviewPanel() {
  const dearest = largest(arcs.price);
  const bottleneck = (arc) =>
    arcItem(arc, {
      value: `λ ${number(arcs.price[arc], 4)}`,
      detail: overNote(arcs.kind[arc]),
      meter: [[arcs.price[arc] / dearest, "hot"]],
    });
  const loaded = (loads, most) => (arc) => arcItem(arc, { value: percent(loads[arc]), meter: [[loads[arc] / most, "blue"]] });
  const pairItem = (values, ink) => (pair) =>
    item({
      title: pairName(pair),
      aside: `ρ = ${number(pairs.price[pair], 4)}`,
      value: count(values[pair], "trip"),
      meter: ink && [[values[pair] / (pairs.base ?? pairs.demand)[pair], ink]],
      choice: { pair },
    });
  const lost = ranked(pairs.lost ?? []);
  const anyFull = data.full.length + fullGroups.length > 0;
  const held = pairs.demand.length < data.pairCount ? ", of those in this page" : "";
  const { overCapacity } = arcs;
  return [
    html("h3", {}, words.overview),
    anyFull && note(words.priceMeaning),
    listOf(data.full, bottleneck, lost.length || fullGroups.length ? 5 : 8),
    section("Groups, with their prices", fullGroups, (group) => groupItem(group)),
    anyFull && note(words.otherPrices),
    !anyFull && section("Nearest to their limits", ranked(arcs.load), loaded(arcs.load, 1)),
    overCapacity && section("Most flow for their capacity", ranked(overCapacity), loaded(overCapacity, Math.max(largest(overCapacity), 1))),
    section(`Pairs, by ${words.lost}${held}`, lost, pairItem(pairs.lost, "unserved")),
    section(`Pairs, by trips made${held}`, ranked(pairs.made), pairItem(pairs.made)),
  ];
}

function arcPanel(arc) {
  const users = usersOfArc(arc);
  const cars = ([pair, flow]) => flow * (pairs.pce?.[pair] ?? 1);
  const share = (user) => cars(user) / arcs.flow[arc];
  const inGroups = range(groups.name.length).filter((group) => groups.arcs[group].includes(arc));
  const weighted = (group) => groupItem(group, `weight ${number(groups.weights[group][groups.arcs[group].indexOf(arc)], 4)}`);
  const user = ([pair, flow]) =>
    item({ title: pairName(pair), value: number(flow, 4), meter: [[share([pair, flow]), "blue"]], choice: { pair } });
  return [
    html("h3", {}, `Arc ${arcs.name[arc]}`),
    note([arcEnds(arc), arcs.street?.[arc]].filter(Boolean).join(" · ")),
    big(`λ = ${number(arcs.price[arc], 5)}`, arcs.kind[arc] >= KIND.FULL),
    note(stateOf("arc", arcs, arc)),
    facts([
      [data.classes.length ? "Flow, in car equivalents" : "Flow", number(arcs.flow[arc], 6)],
      ...data.classes.map(({ name, flow, barred }) => [`Vehicles: ${name}`, barred.includes(arc) ? "barred" : number(flow[arc], 6)]),
      arcs.background && ["Background", number(arcs.background[arc], 6)],
      ["Limit", arcs.limit[arc] === null ? "none" : number(arcs.limit[arc], 6)],
      arcs.load[arc] !== null && ["Load", percent(arcs.load[arc])],
      arcs.capacity?.[arc] && ["Capacity", number(arcs.capacity[arc], 6)],
      arcs.capacity?.[arc] && ["Share of capacity", percent(arcs.overCapacity[arc])],
      ["Cost", number(arcs.cost[arc], 6)],
      arcs.delay?.[arc] && ["Delay function", arcs.delay[arc]],
      inGroups.length > 0 && ["Price from its groups", number(arcs.group_price[arc], 6)],
      arcs.marginal_toll && ["Marginal toll", number(arcs.marginal_toll[arc], 6)],
      arcs.model_price && ["Charged by the model's changes", number(arcs.model_price[arc], 6)],
    ]),
    section("Its groups, with their prices", inGroups, weighted),
    html("h4", {}, arcs.users[arc] ? `Used by ${count(arcs.users[arc], "pair")}` : "No pair uses it"),
    users.length < arcs.users[arc] &&
      note(`This page holds ${number(users.length)} of them, with ${percent(total(users.map(share)))} of its flow.`),
    listOf(users, user),
    users.length > 1 && note("Other path flows may give the same arc flows, and split them differently."),
  ];
}

function groupPanel(group) {
  const members = groups.arcs[group].map((arc, at) => {
    const [weight, flow] = [groups.weights[group][at], arcs.flow[arc] + (arcs.background?.[arc] ?? 0)];
    return { arc, weight, flow, load: weight * flow };
  });
  const most = largest(members.map(({ load }) => load));
  const member = ({ arc, weight, flow, load }) =>
    arcItem(arc, {
      value: number(load, 4),
      detail: `weight ${number(weight, 4)} × flow ${number(flow, 4)}${arcs.background?.[arc] ? ", with background" : ""}`,
      meter: [[load / most, "blue"]],
    });
  return [
    html("h3", {}, `Group ${groups.name[group]}`),
    big(`Price ${number(groups.price[group], 5)}`, groups.kind[group] >= KIND.FULL),
    note(stateOf("group", groups, group)),
    facts([
      ["Load", number(groups.load[group], 6)],
      ["Limit", groups.limit[group] === null ? "none" : number(groups.limit[group], 6)],
    ]),
    section(`${count(members.length, "arc")}, by load`, members.sort((a, b) => b.load - a.load), member, 10),
  ];
}

/** The lines under the arc's name. */
function tooltipOf(arc, step) {
  const limit = arcs.limit[arc] === null ? "no limit" : `limit ${number(arcs.limit[arc], 5)}`;
  const background = arcs.background?.[arc] ? ` + background ${number(arcs.background[arc], 5)}` : "";
  const deleted = step?.deleted.indexOf(arc);
  const fromGroups = arcs.group_price?.[arc] ? `, from groups ${number(arcs.group_price[arc], 5)}` : "";
  return [
    arcs.street?.[arc] && short(arcs.street[arc], 60),
    `flow ${number((step ?? arcs).flow[arc], 5)}${background}, ${limit}`,
    !step && `cost ${number(arcs.cost[arc], 5)}, ${words.price} λ ${number(arcs.price[arc], 5)}${fromGroups}`,
    deleted >= 0 && `deleted, with λ ${number(step.price[deleted], 5)} in this restricted problem`,
  ];
}
