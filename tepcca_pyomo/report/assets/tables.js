// The tables, which sort, filter and page. A column is {title, values} or {title, get}, and holds
// text unless it has a `format`.

const ROWS_ON_PAGE = 15;
const collator = new Intl.Collator("en", { numeric: true });

function tableList() {
  const getter = (source) => (typeof source === "function" ? source : (row) => source[row]);
  const text = (title, source, long) => source && { title, get: getter(source), long };
  const figure = (title, source, format = (value) => number(value, 6)) => source && { title, get: getter(source), format };
  const ofPair = (values) => values && ((path) => values[paths.pair[path]]);
  const precise = (value) => number(value, 10);
  const rough = (value) => number(value, 2);
  const states = { [KIND.FULL]: "full", [KIND.OVER]: "over", [KIND.CLOSED]: "closed" };
  const history = data.iterations;
  const tables = [
    {
      name: "Arcs",
      size: arcs.name.length,
      hint: "full, or flow > 100",
      sortBy: "Price λ",
      choice: (arc) => ({ arc }),
      isFull: (arc) => arcs.kind[arc] >= KIND.FULL,
      columns: [
        text("Arc", arcs.name),
        text("Tail", (arc) => nodes.name[arcs.tail[arc]]),
        text("Head", (arc) => nodes.name[arcs.head[arc]]),
        figure("Price λ", arcs.price),
        figure("Group price", arcs.group_price),
        figure("Flow", arcs.flow),
        ...data.classes.map(({ name, flow }) => figure(`Flow: ${name}`, flow)),
        figure("Background", arcs.background),
        figure("Limit", arcs.limit),
        figure("Load", (arc) => arcs.load[arc] && 100 * arcs.load[arc], (value) => percent(value && value / 100)),
        figure("Cost", arcs.cost),
        figure("Marginal toll", arcs.marginal_toll),
        text("State", (arc) => states[arcs.kind[arc]] ?? ""),
        text("Delay", arcs.delay),
        text("Name", arcs.street),
      ],
    },
    {
      name: "Pairs",
      size: pairs.demand.length,
      of: data.pairCount,
      hint: `origin = ${short(pairs.origin[0] ?? "1", 8)} demand > 5`,
      choice: (pair) => ({ pair }),
      columns: [
        text("Origin", pairs.origin),
        text("Destination", pairs.destination),
        text("Class", pairs.class),
        figure("Demand", pairs.demand),
        figure("Unserved", pairs.unserved),
        figure("Price ρ", pairs.price),
        figure("Max cost τ", pairs.maxCost),
      ],
    },
    {
      name: "Paths",
      size: paths.pair.length,
      hint: "prices > 0",
      choice: (path) => ({ pair: paths.pair[path], path }),
      columns: [
        text("Origin", ofPair(pairs.origin)),
        text("Destination", ofPair(pairs.destination)),
        text("Class", ofPair(pairs.class)),
        figure("Flow", paths.flow),
        figure("Cost", paths.cost),
        figure("Prices", paths.prices),
        figure("Tolls", paths.toll),
        figure("Reduced cost β", paths.excess),
        text("Arcs", (path) => arcNames(arcsOfPath(path)), true),
      ],
    },
    groups.name.length > 0 && {
      name: "Groups",
      size: groups.name.length,
      hint: "price > 0",
      choice: (group) => ({ group }),
      isFull: (group) => groups.full[group],
      columns: [
        text("Group", groups.name),
        figure("Price", groups.price),
        figure("Load", groups.load),
        figure("Limit", groups.limit),
        figure("Arcs", (group) => groups.arcs[group].length),
      ],
    },
    {
      name: "Iterations",
      size: history.iteration.length,
      hint: "gap < 1e-4",
      columns: [
        figure("Iteration", history.iteration),
        figure("Objective z", history.objective, precise),
        figure("Lower bound", history.lower_bound, precise),
        figure("Gap", history.gap, rough),
        figure("Violation", history.violation, rough),
        figure("Paths", history.paths),
        figure("Added", history.added),
        figure("Seconds", history.seconds, rough),
      ],
    },
  ];
  return tables.filter(Boolean).map((table) => {
    const columns = table.columns.filter(Boolean);
    const sorted = columns.find(({ title }) => title === table.sortBy);
    return { ...table, columns, sorted, descending: true, query: "" };
  });
}

/** Every part must hold: `flow > 100` or `origin = 3` of its column, and any other word of some text. */
function rowFilter(query, columns) {
  const tests = [];
  const words = query.toLowerCase().replace(/([a-z_]+)\s*(<=|>=|<|>|=)\s*([^\s]+)/g, (whole, name, sign, wanted) => {
    const column = columns.find(({ title }) => title.toLowerCase().replace(/\W+/g, "_").startsWith(name));
    if (!column) return whole;
    const bound = Number(wanted.replace(/,|%$/g, ""));
    const holds = { "<": (d) => d < 0, "<=": (d) => d <= 0, ">": (d) => d > 0, ">=": (d) => d >= 0, "=": (d) => d === 0 }[sign];
    const compare = (value) => (column.format ? value - bound : collator.compare(value.toLowerCase(), wanted));
    tests.push((row) => column.get(row) !== null && holds(compare(column.get(row))));
    return " ";
  });
  const texts = columns.filter(({ format }) => !format);
  for (const word of words.split(/\s+/).filter(Boolean)) {
    tests.push((row) => texts.some(({ get }) => get(row).toLowerCase().includes(word)));
  }
  return (row) => tests.every((test) => test(row));
}

class Tables {
  constructor() {
    this.tables = tableList();
    this.tabs = this.tables.map((table) => html("button", { role: "tab", onclick: () => this.open(table) }, table.name));
    put(byId("tabs"), this.tabs);
    byId("filter").oninput = (event) => {
      this.table.query = event.target.value;
      this.arrange();
    };
    byId("page-back").onclick = () => this.turnTo(this.first - ROWS_ON_PAGE);
    byId("page-next").onclick = () => this.turnTo(this.first + ROWS_ON_PAGE);
    this.open(this.tables[0]);
  }

  open(table) {
    this.table = table;
    this.tabs.forEach((tab, index) => tab.setAttribute("aria-selected", this.tables[index] === table));
    Object.assign(byId("filter"), { value: table.query, placeholder: `Filter, such as ${table.hint}` });
    const sort = (column) => {
      table.descending = table.sorted === column ? !table.descending : Boolean(column.format);
      table.sorted = column;
      this.arrange();
    };
    this.headers = table.columns.map((column) =>
      html("th", { class: column.format && "number", scope: "col" }, html("button", { onclick: () => sort(column) }, column.title)),
    );
    put(byId("table").tHead, html("tr", {}, this.headers));
    this.arrange();
  }

  /** Filter and sort. Blanks go last either way. */
  arrange() {
    const { size, columns, query, sorted, descending } = this.table;
    this.rows = range(size).filter(rowFilter(query, columns));
    if (sorted) {
      const keys = range(size).map(sorted.get);
      const compare = sorted.format ? (a, b) => a - b : collator.compare;
      const sign = descending ? -1 : 1;
      this.rows.sort((a, b) => (keys[a] === null) - (keys[b] === null) || sign * compare(keys[a], keys[b]));
    }
    this.headers.forEach((header, index) => {
      if (columns[index] === sorted) header.setAttribute("aria-sort", descending ? "descending" : "ascending");
      else header.removeAttribute("aria-sort");
    });
    this.turnTo(0);
  }

  turnTo(first) {
    const { table, rows } = this;
    this.first = first;
    const shown = rows.slice(first, first + ROWS_ON_PAGE);
    put(byId("table").tBodies[0], shown.map((row) => this.line(row)));
    const held = table.of > table.size ? `, from ${number(table.of)} in all` : "";
    const place = `${number(first + 1)} to ${number(first + shown.length)} of ${number(rows.length)}${held}`;
    byId("row-count").textContent = rows.length ? place : "No rows";
    byId("page-back").disabled = first === 0;
    byId("page-next").disabled = first + ROWS_ON_PAGE >= rows.length;
  }

  line(row) {
    const { columns, choice, isFull } = this.table;
    const cells = columns.map(({ get, format, long }) =>
      html("td", { class: format ? "number" : long ? "long" : null }, format ? format(get(row)) : get(row)),
    );
    if (!choice) return html("tr", {}, cells);
    const onclick = () => choose({ ...choice(row), fromTable: true });
    const onkeydown = (event) => event.key === "Enter" && onclick();
    return html("tr", { class: isFull?.(row) ? "full" : null, tabindex: 0, onclick, onkeydown }, cells);
  }
}
