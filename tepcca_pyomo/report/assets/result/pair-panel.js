// A pair's panel: what its trips cost, and its paths.

/** Such as "cost 178.52 + prices 4.03 = 182.55 = ρ". All terms have the decimals of the sum. */
function pathSum(path) {
  const rho = pairs.price[paths.pair[path]];
  const terms = TERMS.map((term) => [term, paths[term][path]]);
  const sum = total(terms.map(([, value]) => value));
  const decimals = clamp(4 - Math.floor(Math.log10(Math.abs(sum) || 1)), 0, 12);
  const shown = (value) => value?.toLocaleString("en-US", { maximumFractionDigits: decimals }).replace("-", "−") ?? "∞";
  const excess = paths.excess[path] ?? 0;
  const above = Math.abs(excess) >= 0.5 * 10 ** -decimals ? ` ${excess > 0 ? "+" : "−"} ${shown(Math.abs(excess))}` : "";
  const left = terms.map(([name, value]) => `${name} ${shown(value)}`).join(" + ");
  return `${left} = ${above ? `${shown(sum)} = ρ${above}` : `${shown(rho)} = ρ`}`;
}

function pairPanel(pair, chosen) {
  const own = [...pathsOfPair[pair]].sort((a, b) => paths.flow[b] - paths.flow[a]);
  const charged = (path) => total(TERMS.slice(1).map((term) => paths[term][path]));
  const dearest = largest(own.map((path) => paths.cost[path] + charged(path)));
  const row = (path) =>
    item({
      title: pathName(arcsOfPath(path)),
      value: paths.flow[path] ? `flow ${number(paths.flow[path], 4)}` : "unused",
      detail: html("span", { class: "sum" }, pathSum(path)),
      meter: [[paths.cost[path] / dearest, "blue"], [charged(path) / dearest, "hot"]],
      choice: path === chosen ? { pair } : { pair, path },
      pressed: path === chosen,
    });
  const fact = (name, values) => (values?.[pair] ?? null) !== null && [name, number(values[pair], 6)];
  return [
    html("h3", {}, `Pair ${pairName(pair)}`),
    big(`ρ = ${number(pairs.price[pair], 5)}`),
    note(words.rho),
    facts([
      pairs.base ? fact("Trips in the base case", pairs.base) : fact(words.demand, pairs.demand),
      pairs.lost && fact("Trips made", pairs.made),
      fact(capital(words.lost), pairs.lost),
      fact("Dearest used path's cost", pairs.maxCost),
      fact("Dearest used path with tolls", pairs.maxTolled),
      fact(words.homeCost, pairs.homeCost),
    ]),
    pairs.made[pair] < pairs.demand[pair] && note(words.whyHome),
    !pairs.made[pair] && html("h4", {}, "Nobody travels"),
    own.length > 0 && [html("h4", {}, count(own.length, "path")), note(words.pathSums)],
    listOf(own, row, Math.max(10, own.indexOf(chosen) + 1)),
  ];
}
