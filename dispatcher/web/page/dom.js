// Builds and updates the pages. Ids, reasons and descriptions come from users, so they only ever become text nodes.

export const byId = (id) => document.getElementById(id);

// `attributes` may be just a class name. Attributes and children that are null, undefined or false are left out.
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  const isGiven = (value) => value !== null && value !== undefined && value !== false;
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes || null } : attributes)) {
    if (isGiven(value)) made.setAttribute(name, value === true ? "" : value);
  }
  made.append(...children.filter(isGiven));
  return made;
}

function patchChildren(parent, wanted) {
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) patchChildren(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// Changes only what differs, so that a text selection and a click under way survive an update.
// The focus follows a button that has moved, such as to another row.
export function patch(parent, wanted) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  patchChildren(parent, wanted.filter(Boolean));
  if (!focused || focused.isConnected) return;
  const meaning = (button) => JSON.stringify({ ...button.dataset });
  [...parent.querySelectorAll("button")].find((each) => meaning(each) === meaning(focused))?.focus({ preventScroll: true });
}

// A short id that a person can read out. It has no letters that look like digits.
export function randomId(length) {
  const symbols = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
  return [...crypto.getRandomValues(new Uint8Array(length))].map((byte) => symbols[byte % 32]).join("");
}
