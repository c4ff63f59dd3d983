// Building and updating elements. A string always becomes a text node, so nothing
// that a client has stored is ever parsed as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

// update gives parent these children, changing only what differs, so that focus,
// selected text and a screen reader's place survive each refresh.
export function update(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((next, i) => {
    if (!old[i]) parent.append(next);
    else if (old[i].nodeName !== next.nodeName) old[i].replaceWith(next);
    else if (!old[i].isEqualNode(next)) become(old[i], next);
  });
  old.slice(children.length).forEach(node => node.remove());
}

function become(node, next) {
  if (node.nodeType === Node.TEXT_NODE) {
    node.data = next.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (!next.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of next.attributes) node.setAttribute(name, value);
  update(node, [...next.childNodes]);
}
