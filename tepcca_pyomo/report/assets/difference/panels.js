// The panels of a difference: the largest changes, or one arc before and after.

const fromTo = ({ before, after }, row, digits = 5) => `${number(before[row], digits)} → ${number(after[row], digits)}`;

function overviewPanel() {
  const most = largest(sizes);
  const moved = (arc) =>
    arcItem(arc, {
      value: signed(arcs.flow.change[arc], 4),
      detail: `flow ${fromTo(arcs.flow, arc, 4)}`,
      meter: [[sizes[arc] / most, arcs.flow.change[arc] > 0 ? "hot" : "blue"]],
    });
  const priced = (arc) => arcItem(arc, { value: `λ ${fromTo(arcs.shadow_price, arc, 4)}` });
  const dearestFirst = (list, side) => list.toSorted((a, b) => arcs.shadow_price[side][b] - arcs.shadow_price[side][a]);
  const edited = shownArcs.filter((arc) => arcs.limit.before[arc] !== arcs.limit.after[arc] || [arcs.state.before[arc], arcs.state.after[arc]].includes("absent"));
  const limit = (side, arc) => (arcs.state[side][arc] === "absent" ? "absent" : limitOf(side, arc));
  return [
    html("h3", {}, byChange.length ? "What moved" : "No flow moved"),
    section("Arcs whose limits differ", edited, (arc) => arcItem(arc, { value: `${limit("before", arc)} → ${limit("after", arc)}` }), 3),
    section("More flow", byChange.filter((arc) => arcs.flow.change[arc] > 0), moved, 3),
    section("Less flow", byChange.filter((arc) => arcs.flow.change[arc] < 0), moved, 3),
    section(capital(words.newlyFull), dearestFirst(arcs.filled, "after"), priced, 3),
    section("No longer full", dearestFirst(arcs.freed, "before"), priced, 3),
  ];
}

const limitOf = (side, arc) => (arcs.limit[side][arc] === null ? "none" : number(arcs.limit[side][arc], 6));

function arcPanel(arc) {
  const cell = (text) => html("td", { class: "number" }, text);
  const row = (name, text) => html("tr", {}, html("td", {}, name), ["before", "after"].map((side) => cell(text(side))));
  const figure = (name, sides) => row(name, (side) => number(sides[side][arc], 6));
  return [
    html("h3", {}, `Arc ${arcs.name[arc]}`),
    note(arcEnds(arc)),
    big(arcs.flow.change[arc] ? `Flow ${signed(arcs.flow.change[arc], 5)}` : "The same flow", arcs.flow.change[arc] > 0),
    html(
      "table",
      {},
      html("tr", {}, html("td"), ["Before", "After"].map((side) => html("th", { class: "number" }, side))),
      figure("Flow", arcs.flow),
      row("Limit", (side) => (arcs.state[side][arc] === "absent" ? "–" : limitOf(side, arc))),
      figure("Cost", arcs.cost),
      figure(`${capital(words.price)} λ`, arcs.shadow_price),
      row("State", (side) => arcs.state[side][arc] || "open"),
    ),
  ];
}

const tooltipOf = (arc) => [`flow ${fromTo(arcs.flow, arc)}`, `${words.price} λ ${fromTo(arcs.shadow_price, arc)}`];
