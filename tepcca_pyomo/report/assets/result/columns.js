// The tables of a result.

/** The variables or the constraints of a changed model, where there are any. */
const modelTable = (name, noun, table, figures) =>
  table && {
    name,
    rows: range(table.name.length),
    partial: table.name.length < table.count && `${number(table.name.length)} of the ${number(table.count)} rows`,
    hint: `${figures[0]} != 0`,
    columns: [
      textColumn(noun, table.name, { aliases: ["name"] }),
      textColumn("Index", table.index),
      ...figures.map((figure) => figureColumn(capital(figure), table[figure])),
    ],
  };

function tableList() {
  const price = (symbol, ...aliases) => ({ aliases: ["price", "shadow price", symbol, ...aliases] });
  const priceTitle = (symbol) => `${capital(words.price)} ${symbol}`.trim();
  const precise = { format: (value) => number(value, 10) };
  const rough = { format: (value) => number(value, 2) };
  const history = data.iterations;
  return [
    {
      name: "Arcs",
      rows: shownArcs,
      hint: "full, or flow > 100",
      sortBy: data.full.length ? priceTitle("λ") : "Flow",
      choice: (arc) => ({ arc }),
      isFull: (arc) => arcs.kind[arc] >= KIND.FULL,
      columns: [
        ...arcColumns(),
        figureColumn(priceTitle("λ"), arcs.price, price("lambda")),
        figureColumn("Group price", arcs.group_price),
        figureColumn("Model price", arcs.model_price),
        figureColumn("Flow", arcs.flow, { aliases: ["x", "volume"] }),
        ...data.classes.map(({ name, flow }) => figureColumn(`Flow: ${name}`, flow, { aliases: [name] })),
        figureColumn("Background", arcs.background),
        figureColumn("Limit", arcs.limit),
        !arcs.capacity && percentColumn("Load", arcs.load),
        figureColumn("Capacity", arcs.capacity),
        percentColumn("Share of capacity", arcs.overCapacity, { aliases: ["load"] }),
        figureColumn("Cost", arcs.cost),
        figureColumn("Marginal toll", arcs.marginal_toll, { aliases: ["toll"] }),
        textColumn("State", (arc) => STATES[arcs.kind[arc]] ?? ""),
        textColumn("Delay", arcs.delay),
        textColumn("Name", arcs.street),
      ],
    },
    {
      name: "Pairs",
      rows: range(pairs.demand.length),
      partial: heldPairs(),
      hint: `origin = ${short(pairs.origin[0] ?? "1", 12)} price > 5`,
      choice: (pair) => ({ pair }),
      columns: [
        ...pairColumns(),
        pairs.base
          ? figureColumn("Base demand", pairs.base, { aliases: ["demand"] })
          : figureColumn(words.demand, pairs.demand, { aliases: ["demand"] }),
        pairs.lost && figureColumn("Trips made", pairs.made, { aliases: ["trips", "made"] }),
        figureColumn(capital(words.lost), pairs.lost, { aliases: ["unserved", "lost"] }),
        figureColumn(priceTitle("ρ"), pairs.price, price("rho")),
        figureColumn("Dearest used path", pairs.maxCost, { aliases: ["max cost", "τ", "tau", "cost"] }),
      ],
    },
    {
      name: "Paths",
      rows: range(paths.pair.length),
      partial: heldPairs() && `the paths of ${heldPairs()}`,
      hint: `arc ${short(arcs.name[0], 16)}, or prices > 0`,
      choice: (path) => ({ pair: paths.pair[path], path }),
      columns: [
        ...pairColumns((path) => paths.pair[path]),
        figureColumn("Flow", paths.flow),
        figureColumn("Cost", paths.cost),
        figureColumn(`${capital(words.price)}s`, paths.prices, price("λ", "prices")),
        figureColumn("Tolls", paths.tolls),
        figureColumn("Changes", paths.changes),
        figureColumn("Reduced cost β", paths.excess, { aliases: ["beta"] }),
        textColumn("Arcs", (path) => arcNames(arcsOfPath(path)), {
          long: true,
          aliases: ["arc"],
          parts: (path) => arcsOfPath(path).filter(isShown).map((arc) => arcs.name[arc]),
        }),
      ],
    },
    turns.from.length > 0 && {
      name: "Turns",
      rows: range(turns.from.length),
      partial: turns.from.length < turns.count && `${number(turns.from.length)} of the ${number(turns.count)} turns`,
      hint: `node ${short(nodes.name[nodeOfTurn(0)], 16)}`,
      sortBy: fullTurns.length ? priceTitle("λ") : "Flow",
      choice: turnChoice,
      isFull: (turn) => turns.kind[turn] >= KIND.FULL,
      columns: [
        textColumn("Node", (turn) => nodes.name[nodeOfTurn(turn)], { aliases: ["junction"] }),
        textColumn("From arc", (turn) => arcs.name[turns.from[turn]], { aliases: ["from"] }),
        textColumn("To arc", (turn) => arcs.name[turns.to[turn]], { aliases: ["to"] }),
        figureColumn(priceTitle("λ"), turns.price, price("lambda")),
        figureColumn("Group price", turns.group_price),
        figureColumn("Flow", turns.flow, { aliases: ["volume"] }),
        figureColumn("Limit", turns.limit),
        figureColumn("Cost", turns.cost),
        turns.limit && textColumn("State", turnState),
      ],
    },
    groups.name.length > 0 && {
      name: "Groups",
      rows: range(groups.name.length),
      hint: "price > 0",
      choice: (group) => ({ group }),
      isFull: (group) => groups.kind[group] >= KIND.FULL,
      columns: [
        textColumn("Group", groups.name, { aliases: ["name"] }),
        figureColumn(priceTitle(""), groups.price, price("λ")),
        figureColumn("Load", groups.load),
        figureColumn("Limit", groups.limit),
        textColumn("State", (group) => STATES[groups.kind[group]] ?? ""),
        figureColumn("Arcs", (group) => groups.arcs[group].length),
        turns.group_price && figureColumn("Turns", (group) => groups.turns[group].length),
      ],
    },
    modelTable("Variables", "Variable", data.variables, ["value", "lower", "upper"]),
    modelTable("Constraints", "Constraint", data.duals, ["dual", "value", "bound", "slack"]),
    {
      name: "Iterations",
      rows: range(history.iteration.length),
      hint: "gap < 1e-4",
      columns: [
        figureColumn("Iteration", history.iteration),
        figureColumn(words.objective, history.objective, { ...precise, aliases: ["objective"] }),
        figureColumn("Lower bound", history.lower_bound, precise),
        figureColumn("Gap", history.gap, rough),
        figureColumn("Violation", history.violation, rough),
        figureColumn("Paths", history.paths),
        figureColumn("Added", history.added),
        figureColumn("Seconds", history.seconds, rough),
        textColumn("Method", history.method),
      ],
    },
  ];
}
