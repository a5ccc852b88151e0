// Builds and updates elements. Strings only ever become text nodes, never markup.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Changes only what differs, so that focus, selected text and a click survive a refresh.
export function patch(parent, ...children) {
  const wanted = [...html("div", {}, children).childNodes];
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((next, position) => {
    const current = parent.childNodes[position];
    if (!current) parent.append(next);
    else if (current.nodeName !== next.nodeName) current.replaceWith(next);
    else if (current.isEqualNode(next)) return;
    else if (current.nodeType === Node.TEXT_NODE) current.data = next.data;
    else patchElement(current, next);
  });
}

function patchElement(current, next) {
  for (const name of current.getAttributeNames()) {
    if (!next.hasAttribute(name)) current.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) current.setAttribute(name, value);
  // A chart's slot is filled later, when its width is known.
  if (!next.hasAttribute("data-chart")) patch(current, [...next.childNodes]);
}
