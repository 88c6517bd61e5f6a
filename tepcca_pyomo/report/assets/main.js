// Ties the parts together: each choice becomes a scene on the map and a panel beside it.

let current = {};
const networkMap = new NetworkMap((arc) => tooltipOf(arc, data.steps[current.step]));

/** The scene and the panel for a choice, and the arcs to bring into sight. */
function viewOf({ arc, pair, group, step, path }) {
  if (step !== undefined) return [stepScene(data.steps[step], path), stepPanel(step, path), path?.arcs];
  if (arc !== undefined) return [arcScene(arc), arcPanel(arc), [arc]];
  if (group !== undefined) return [groupScene(group), groupPanel(group), groups.arcs[group]];
  if (pair !== undefined) return [pairScene(pair, path), pairPanel(pair, path), pathsOfPair[pair].flatMap(arcsOfPath)];
  return [resultScene(), overviewPanel(), []];
}

function show(choice) {
  const samePanel = ["pair", "step"].some((name) => choice[name] !== undefined && choice[name] === current[name]);
  const [panel, [scene, content, inSight]] = [byId("panel"), viewOf(choice)];
  const [scrolled, hadFocus] = [panel.scrollTop, panel.contains(document.activeElement)];
  current = choice;
  put(panel, content).scrollTop = samePanel ? scrolled : 0;
  if (hadFocus) (panel.querySelector("[aria-pressed=true]") ?? panel.querySelector("button"))?.focus({ preventScroll: true });
  showStepper();
  showLegend(scene);
  networkMap.show(scene, choice.onMap ? undefined : inSight);
  // On a phone the panel lies under the map, which a long list may have pushed off the screen.
  const mapIsGone = !choice.onMap && byId("map").getBoundingClientRect().bottom < 100;
  if (choice.fromTable || (mapIsGone && hadFocus && !samePanel)) byId("explore").scrollIntoView({ block: "start" });
}

/** The stepper's positions are the iterations, and then the result. */
function showStepper() {
  const [position, result] = [current.step ?? data.steps.length, data.steps.length];
  byId("stepper").hidden = !result;
  byId("step-name").textContent = position === result ? "Result" : `Iteration ${data.steps[position].iteration}`;
  Object.assign(byId("step-slider"), { max: result, value: position });
  const goTo = (next) => choose(next === result ? {} : { step: next });
  byId("step-slider").oninput = (event) => goTo(Number(event.target.value));
  Object.assign(byId("step-back"), { disabled: position === 0, onclick: () => goTo(position - 1) });
  Object.assign(byId("step-next"), {
    textContent: position === result ? "Step through ›" : "Next ›",
    onclick: () => goTo(position === result ? 0 : position + 1),
  });
}

document.addEventListener("choose", (event) => show(event.detail));
byId("explore").addEventListener("keydown", (event) => event.key === "Escape" && show({}));
show({});
new Tables();
new ResizeObserver(drawChart).observe(byId("chart").parentElement);
