// Ties together the parts of a difference's page.

function viewOf({ arc }) {
  if (arc !== undefined) return { scene: changeScene(arc), panel: arcPanel(arc), inSight: [arc] };
  return { scene: changeScene(), panel: overviewPanel(), inSight: [] };
}

const networkMap = new NetworkMap(tooltipOf);
new Choices(networkMap, viewOf);
new Tables(tableList());
