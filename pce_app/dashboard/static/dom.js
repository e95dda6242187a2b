// Builds elements. A string only ever becomes text, whatever a network file calls its nodes.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// The security policy forbids style attributes, but not this.
export function styled(element, property, value) {
  element.style.setProperty(property, value);
  return element;
}

// Leaves the page alone if nothing changed, so that focus and selected text survive each poll.
export function show(parent, ...children) {
  const fresh = filled(parent.cloneNode(false), {}, children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}

// Messages name commands in backticks, as they do in the terminal.
export const withCode = (text) =>
  text.split(/`(pce [^`]*)`/).map((part, n) => (n % 2 ? html("code", {}, part) : part));

export const hint = (text) => html("p", { class: "faint" }, withCode(text));

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function table(caption, headers, rows) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell ?? "–")));
  return html("table", { class: "figures" },
    html("caption", {}, caption),
    html("thead", {}, row("th", headers)),
    html("tbody", {}, rows.map((cells) => row("td", cells))));
}
