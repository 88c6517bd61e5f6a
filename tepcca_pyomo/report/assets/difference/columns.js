// The tables of a difference.

/** A figure's change, and its values before and after. Each is named in a filter by any of `names`. */
function sideColumns(title, sides, names = [title], shown = ["change", "before", "after"]) {
  const look = { change: { format: (value) => signed(value, 6) } };
  return shown.map((side) =>
    figureColumn(`${title} ${side}`, sides[side], { aliases: names.map((name) => `${name} ${side}`), ...look[side] }),
  );
}

function tableList() {
  const prices = (table, symbol) => sideColumns(symbol, table.shadow_price, ["price", "shadow price"]);
  return [
    {
      name: "Arcs",
      rows: shownArcs,
      hint: "flow change > 100",
      sortBy: "Flow change",
      choice: (arc) => ({ arc }),
      columns: [
        ...arcColumns(),
        ...sideColumns("Flow", arcs.flow, ["flow", ""]),
        ...prices(arcs, "λ"),
        ...sideColumns("Cost", arcs.cost, ["cost"], ["change"]),
        textColumn("State before", arcs.state.before),
        textColumn("State after", arcs.state.after),
      ],
    },
    {
      name: "Pairs",
      rows: range(pairs.origin.length),
      partial: heldPairs(),
      hint: "price change > 0",
      sortBy: "ρ change",
      columns: [...pairColumns(), ...prices(pairs, "ρ"), ...sideColumns("Trips", pairs.trips)],
    },
    turns && {
      name: "Turns",
      rows: range(turns.node.length),
      partial: turns.node.length < turns.count && `${number(turns.node.length)} of the ${number(turns.count)} turns`,
      hint: "price after > 0",
      sortBy: "Flow change",
      columns: [
        textColumn("Node", turns.node),
        textColumn("From arc", turns.from_arc, { aliases: ["from"] }),
        textColumn("To arc", turns.to_arc, { aliases: ["to"] }),
        ...sideColumns("Flow", turns.flow, ["flow", ""]),
        ...prices(turns, "λ"),
        ...sideColumns("Limit", turns.limit, ["limit"], ["before", "after"]),
      ],
    },
    groups && {
      name: "Groups",
      rows: range(groups.name.length),
      hint: "price after > 0",
      columns: [
        textColumn("Group", groups.name),
        ...sideColumns("Load", groups.load),
        ...sideColumns("Limit", groups.limit, ["limit"], ["before", "after"]),
        ...prices(groups, "Price"),
      ],
    },
  ];
}
