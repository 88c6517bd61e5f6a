// Building elements. Strings always become text nodes, so a user's label is never markup.

const byId = (id) => document.getElementById(id);
const pageStyle = getComputedStyle(document.documentElement);
const colour = (name) => pageStyle.getPropertyValue(`--${name}`).trim();

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  return put(element, children);
}

/** Replace an element's content. Lists are flattened, and what is false or empty is skipped. */
function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("hover").namespaceURI, tag), attributes, children);

/** Tell choices.js what the reader chose, such as {arc} or {pair, path}; {} is the overview. */
const choose = (choice) => document.dispatchEvent(new CustomEvent("choose", { detail: choice }));
