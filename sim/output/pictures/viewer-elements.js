// Making and changing the page's elements. Text is always set as text.

function addElement(tag, text, parent) {
  const element = document.createElement(tag);
  element.textContent = text;
  return parent.appendChild(element);
}

/** Add a section to the top of the side panel, and return it. */
function addPanel(title) {
  const section = document.createElement("section");
  addElement("h2", title, section);
  $("side").prepend(section);
  return section;
}

/** Leaves an element alone if it has this text, so that the user can select the text while the run plays. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The pixel of a pointer's event, in the element that got the event. */
const pixelOf = (event) => [event.offsetX, event.offsetY];
