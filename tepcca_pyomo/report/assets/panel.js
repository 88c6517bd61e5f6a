// The panel beside the map: the bottlenecks, or whatever was chosen.

const note = (...content) => html("p", {}, content);
const backButton = () => html("button", { class: "back", onclick: () => choose({}) }, "‹ Overview");
const big = (text, hot) => html("p", { class: hot ? "big hot" : "big" }, text);
const facts = (rows) =>
  html("dl", {}, rows.filter(Boolean).map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));

/** A row to choose. `meter` lists the parts of its bar, each as [share, colour]. */
function item({ title, aside, value, detail, meter, choice, pressed }) {
  const part = ([share, ink]) => html("i", { style: `width: ${100 * clamp(share || 0, 0, 1)}%; background: var(--${ink})` });
  return html(
    "button",
    { class: "item", "aria-pressed": pressed, onclick: () => choose(choice) },
    html("span", {}, title, aside && [" ", html("small", {}, aside)]),
    html("span", { class: "value" }, value),
    detail && html("span", { class: "detail" }, detail),
    meter && html("span", { class: "meter" }, meter.map(part)),
  );
}

/** The first few rows, and a button for more. */
function listOf(entries, row, first = 10) {
  const more = () => html("button", { class: "more", onclick: grow }, `Show more (${number(entries.length - first)} left)`);
  const grow = (event) => event.target.replaceWith(listOf(entries.slice(first), row, 50));
  return html("div", {}, entries.slice(0, first).map(row), entries.length > first && more());
}

const arcItem = (arc, value, meter) => item({ title: arcName(arc), aside: `(${arcEnds(arc)})`, value, meter, choice: { arc } });
const groupItem = (group) =>
  item({
    title: groups.name[group],
    aside: `${number(groups.load[group], 4)} of ${number(groups.limit[group], 4)}`,
    value: number(groups.price[group], 4),
    choice: { group },
  });

function overviewPanel() {
  const dearest = largest(arcs.price);
  const bottleneck = (arc) => arcItem(arc, `λ ${number(arcs.price[arc], 4)}`, [[arcs.price[arc] / dearest, "hot"]]);
  const byPairs = (values) => range(values.length).filter((pair) => values[pair] > 0).sort((a, b) => values[b] - values[a]);
  const pairItem = (values, ink) => (pair) =>
    item({
      title: pairName(pair),
      aside: `ρ = ${number(pairs.price[pair], 4)}`,
      value: count(values[pair], "trip"),
      meter: ink && [[values[pair] / pairs.demand[pair], ink]],
      choice: { pair },
    });
  const turnedAway = byPairs(pairs.unserved ?? []);
  const nearest = range(arcs.name.length).filter((arc) => arcs.load[arc] > 0).sort((a, b) => arcs.load[b] - arcs.load[a]);
  const anyFull = data.full.length + fullGroups.length > 0;
  const meaning =
    data.status === "optimal"
      ? "The price λ is the queue or toll that holds an arc to its limit."
      : "These prices are not certified.";
  return [
    html("h3", {}, anyFull ? "Bottlenecks" : "No bottlenecks"),
    data.full.length > 0 && [note(meaning), listOf(data.full, bottleneck, turnedAway.length || fullGroups.length ? 5 : 8)],
    fullGroups.length > 0 && [html("h4", {}, "Full groups, with their prices"), listOf(fullGroups, groupItem, 5)],
    anyFull && data.status === "optimal" &&
      note("Other prices may fit the same flow. The command ", html("code", {}, "tepcca prices"), " gives their ranges."),
    !anyFull && nearest.length > 0 && [
      html("h4", {}, "Nearest to their limits"),
      listOf(nearest, (arc) => arcItem(arc, percent(arcs.load[arc]), [[arcs.load[arc], "blue"]]), 5),
    ],
    turnedAway.length > 0 && [html("h4", {}, "Unserved trips"), listOf(turnedAway, pairItem(pairs.unserved, "unserved"), 5)],
    html("h4", {}, "Pairs, by demand"),
    listOf(byPairs(pairs.demand), pairItem(pairs.demand), 5),
  ];
}

function arcPanel(arc) {
  const users = usersOfArc(arc);
  const cars = ([pair, flow]) => flow * (pairs.pce?.[pair] ?? 1);
  const share = (user) => cars(user) / arcs.flow[arc];
  const inGroups = range(groups.name.length).filter((group) => groups.arcs[group].includes(arc));
  const kind = arcs.kind[arc];
  const states = {
    [KIND.OVER]: "Over its limit.",
    [KIND.FULL]: arcs.price[arc] ? "Full. Each trip that crosses it bears this price, as a queue or a toll." : "Full, but with no price.",
    [KIND.CLOSED]: "Closed, by a limit of 0.",
    [KIND.NO_LIMIT]: "It has no limit of its own.",
  };
  const user = ([pair, flow]) =>
    item({ title: pairName(pair), value: number(flow, 4), meter: [[share([pair, flow]), "blue"]], choice: { pair } });
  return [
    backButton(),
    html("h3", {}, `Arc ${arcs.name[arc]}`),
    note([arcEnds(arc), arcs.street?.[arc]].filter(Boolean).join(" · ")),
    big(`λ = ${number(arcs.price[arc], 5)}`, kind >= KIND.FULL),
    note(states[kind] ?? "It has room to spare."),
    facts([
      [data.classes.length ? "Flow, in car equivalents" : "Flow", number(arcs.flow[arc], 6)],
      ...data.classes.map(({ name, flow, barred }) => [`Vehicles: ${name}`, barred.includes(arc) ? "barred" : number(flow[arc], 6)]),
      arcs.background && ["Background", number(arcs.background[arc], 6)],
      ["Limit", arcs.limit[arc] === null ? "none" : number(arcs.limit[arc], 6)],
      arcs.load[arc] !== null && ["Load", percent(arcs.load[arc])],
      ["Cost", number(arcs.cost[arc], 6)],
      arcs.delay?.[arc] && ["Delay function", arcs.delay[arc]],
      inGroups.length > 0 && ["Price from its groups", number(arcs.group_price[arc], 6)],
      arcs.marginal_toll && ["Marginal toll", number(arcs.marginal_toll[arc], 6)],
    ]),
    inGroups.length > 0 && [html("h4", {}, "Its groups, with their prices"), listOf(inGroups, groupItem, 5)],
    html("h4", {}, arcs.users[arc] ? `Used by ${count(arcs.users[arc], "pair")}` : "No pair uses it"),
    users.length < arcs.users[arc] &&
      note(`This page holds ${number(users.length)} of them, with ${percent(total(users.map(share)))} of its flow.`),
    listOf(users, user),
    users.length > 1 && note("Other path flows may give the same arc flows, and split them differently."),
  ];
}

function groupPanel(group) {
  const members = [...groups.arcs[group]].sort((a, b) => arcs.flow[b] - arcs.flow[a]);
  return [
    backButton(),
    html("h3", {}, `Group ${groups.name[group]}`),
    big(`Price ${number(groups.price[group], 5)}`, groups.full[group]),
    note(groups.full[group] ? "Full. Each of its arcs bears this price times its weight." : "It has no price."),
    facts([
      ["Load", number(groups.load[group], 6)],
      ["Limit", groups.limit[group] === null ? "none" : number(groups.limit[group], 6)],
    ]),
    html("h4", {}, `${count(members.length, "arc")}, by flow`),
    listOf(members, (arc) => arcItem(arc, number(arcs.flow[arc], 4))),
  ];
}

/** Such as "cost 178.52 + prices 4.03 = 182.55 = ρ". All terms have the decimals of the sum. */
function pathSum(path) {
  const rho = pairs.price[paths.pair[path]];
  const terms = [["cost", paths.cost[path]], ["prices", paths.prices[path]]];
  if (paths.toll) terms.push(["tolls", paths.toll[path]]);
  const sum = total(terms.map(([, value]) => value));
  const decimals = clamp(4 - Math.floor(Math.log10(Math.abs(sum) || 1)), 0, 12);
  const shown = (value) => value?.toLocaleString("en-US", { maximumFractionDigits: decimals }) ?? "∞";
  const excess = paths.excess[path] ?? 0;
  const above = Math.abs(excess) >= 0.5 * 10 ** -decimals ? ` ${excess > 0 ? "+" : "−"} ${shown(Math.abs(excess))}` : "";
  const left = terms.map(([name, value]) => `${name} ${shown(value)}`).join(" + ");
  return `${left} = ${above ? `${shown(sum)} = ρ${above}` : `${shown(rho)} = ρ`}`;
}

function pairPanel(pair, chosen) {
  const own = [...pathsOfPair[pair]].sort((a, b) => paths.flow[b] - paths.flow[a]);
  const borne = (path) => paths.prices[path] + (paths.toll?.[path] ?? 0);
  const dearest = largest(own.map((path) => paths.cost[path] + borne(path)));
  const row = (path) =>
    item({
      title: pathName(arcsOfPath(path)),
      value: paths.flow[path] ? `flow ${number(paths.flow[path], 4)}` : "unused",
      detail: html("span", { class: "sum" }, pathSum(path)),
      meter: [[paths.cost[path] / dearest, "blue"], [borne(path) / dearest, "hot"]],
      choice: path === chosen ? { pair } : { pair, path },
      pressed: path === chosen,
    });
  const unserved = pairs.unserved?.[pair];
  return [
    backButton(),
    html("h3", {}, `Pair ${pairName(pair)}`),
    big(`ρ = ${number(pairs.price[pair], 5)}`),
    note(`The least that a trip can cost, prices${paths.toll ? " and tolls" : ""} included.`),
    facts([
      ["Demand", number(pairs.demand[pair], 6)],
      pairs.unserved && ["Unserved", number(unserved, 6)],
      own.length > 0 && [paths.toll ? "Dearest used path with tolls, τ" : "Dearest used path's cost, τ", number(pairs.maxCost[pair], 5)],
    ]),
    unserved > 0 && note("Trips are left unserved where travel would cost more than staying home."),
    html("h4", {}, own.length ? count(own.length, "path") : "Nobody travels"),
    own.length > 0 && note(`At the optimum, cost + prices${paths.toll ? " + tolls" : ""} = ρ on every used path.`),
    listOf(own, row, Math.max(10, own.indexOf(chosen) + 1)),
  ];
}

function stepPanel(index, chosen) {
  const step = data.steps[index];
  const row = (value, detail) => (path) =>
    item({
      title: pathName(path.arcs),
      aside: `(${path.origin} → ${path.destination})`,
      value: value(path),
      detail: detail(path),
      choice: path === chosen ? { step: index } : { step: index, path },
      pressed: path === chosen,
    });
  const cost = (path) => `cost ${number(path.cost, 5)}`;
  const held = row((path) => `flow ${number(path.flow, 4)}`, (path) => `${cost(path)}, τ = ${number(path.tau, 5)}`);
  const added = row(() => "new", (path) => `${cost(path)} < τ = ${number(path.tau, 5)}`);
  const upTo = (list) => Math.max(6, list.indexOf(chosen) + 1);
  const some = (list, all) => (list.length < all ? ` ${number(list.length)} are listed.` : "");
  const deleted = short(arcNames(step.deleted), 200);
  const goesOn = index < data.steps.length - 1 || data.status === "stopped";
  return [
    html("h3", {}, `Iteration ${step.iteration}`),
    step.finished && big(`z = ${number(step.objective, 7)}`),
    html("h4", {}, "Step 2. Solve the restricted problem"),
    note(`It has ${count(step.pathCount, "path")}.${some(step.paths, step.pathCount)}`),
    listOf(step.paths, held, step.pathCount > 6 && !step.paths.includes(chosen) ? 3 : upTo(step.paths)),
    step.finished && [
      html("h4", {}, "Step 3. Delete the full arcs, and search"),
      note(step.deleted.length ? `Deleted: ${deleted}.` : "No arc is full, so none is deleted."),
      note(
        step.addedCount
          ? `Found ${count(step.addedCount, "path")} cheaper than τ.${some(step.added, step.addedCount)}`
          : "No new path is cheaper than τ, its pair's dearest in use.",
      ),
      listOf(step.added, added, upTo(step.added)),
    ],
    html(
      "h4",
      {},
      index === data.steps.length - 1 && data.status === "stopped"
        ? "The run was stopped here"
        : goesOn ? "Step 4. Add them, and solve again" : "Step 5. Stop",
    ),
  ];
}

function tooltipOf(arc, step) {
  const limit = arcs.limit[arc] === null ? "no limit" : `limit ${number(arcs.limit[arc], 5)}`;
  const background = arcs.background?.[arc] ? ` + background ${number(arcs.background[arc], 5)}` : "";
  const deleted = step?.deleted.indexOf(arc);
  const fromGroups = arcs.group_price?.[arc] ? `, from groups ${number(arcs.group_price[arc], 5)}` : "";
  const lines = [
    [html("b", {}, `Arc ${short(arcs.name[arc], 60)}`), ` ${short(arcEnds(arc), 60)}`],
    arcs.street?.[arc] && short(arcs.street[arc], 60),
    `flow ${number((step ?? arcs).flow[arc], 5)}${background}, ${limit}`,
    !step && `cost ${number(arcs.cost[arc], 5)}, price λ ${number(arcs.price[arc], 5)}${fromGroups}`,
    deleted >= 0 && `deleted, price λ ${number(step.price[deleted], 5)}`,
  ];
  return lines.filter(Boolean).map((line) => html("div", {}, line));
}
