// The parts that the panel beside the map is built from.

const note = (text) => text && html("p", {}, text);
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

const arcItem = (arc, more) => item({ title: arcName(arc), aside: `(${arcEnds(arc)})`, choice: { arc }, ...more });

/** A heading and its list, or nothing where the list is empty. */
const section = (title, entries, row, first = 5) => entries.length > 0 && [html("h4", {}, title), listOf(entries, row, first)];
