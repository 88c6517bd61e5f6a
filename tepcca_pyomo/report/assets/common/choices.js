// Each choice becomes a scene on the map and a panel beside it. Each is also an entry in the
// browser's history, so Escape, the panel's Back and the browser's Back all do one thing.

// The history outlives a reload, after which the file may hold another result.
const PAGE_ID = byId("data").dataset.digest;

class Choices {
  /** `viewOf(choice)` gives {scene, panel, inSight, subject}. A panel on the same `subject` keeps its scroll. */
  constructor(networkMap, viewOf) {
    Object.assign(this, { networkMap, viewOf, current: {}, depth: 0, stepsBack: 0 });
    document.addEventListener("choose", (event) => this.choose(event.detail));
    document.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !event.target.closest?.("#filter")) this.back();
    });
    addEventListener("popstate", () => this.restore());
    // A link within the page would add an entry that is no choice.
    for (const link of document.querySelectorAll("a[href^='#']")) {
      link.onclick = (event) => {
        event.preventDefault();
        byId(link.hash.slice(1)).scrollIntoView();
      };
    }
    this.restore();
  }

  choose({ onMap, fromTable, inPlace, ...choice }) {
    const repeated = JSON.stringify(choice) === JSON.stringify(this.current);
    const depth = this.depth + (inPlace || repeated ? 0 : 1);
    try {
      history[depth > this.depth ? "pushState" : "replaceState"]({ choice, depth, page: PAGE_ID }, "");
      this.depth = depth;
    } catch {
      this.depth = 0; // a browser may refuse, and Back then leads to the overview
    }
    this.show(choice, { onMap, fromTable });
  }

  /** The browser goes back in its own time, so steps wait their turn, and never leave the page. */
  back() {
    if (!this.depth) return Object.keys(this.current).length && this.choose({ inPlace: true });
    if (this.stepsBack < this.depth && ++this.stepsBack === 1) history.back();
  }

  restore() {
    const { choice, depth } = history.state?.page === PAGE_ID ? history.state : { choice: {}, depth: 0 };
    this.depth = depth;
    this.stepsBack = clamp(this.stepsBack - 1, 0, depth);
    if (this.stepsBack) history.back();
    this.show(choice, {});
  }

  show(choice, { onMap, fromTable }) {
    const [panel, view] = [byId("panel"), this.viewOf(choice)];
    const samePanel = view.subject !== undefined && view.subject === this.subject;
    const [scrolled, hadFocus] = [panel.scrollTop, panel.contains(document.activeElement)];
    Object.assign(this, { current: choice, subject: view.subject });
    const link = (text, onclick) => html("button", { class: "back", onclick }, text);
    const wayBack = html("nav", {}, link("‹ Back", () => this.back()), link("Overview", () => choose({})));
    const caution = words.caution && html("p", { class: "caution" }, words.caution);
    put(panel, Object.keys(choice).length > 0 && wayBack, caution, view.panel).scrollTop = samePanel ? scrolled : 0;
    if (hadFocus) (panel.querySelector("[aria-pressed=true]") ?? panel.querySelector("button"))?.focus({ preventScroll: true });
    showLegend(view.scene);
    this.networkMap.show(view.scene, onMap ? undefined : view.inSight);
    // On a phone the panel lies under the map, which a long list may have pushed off the screen.
    const mapIsGone = !onMap && byId("map").getBoundingClientRect().bottom < 100;
    if (fromTable || (mapIsGone && hadFocus && !samePanel)) byId("explore").scrollIntoView({ block: "start" });
  }
}
