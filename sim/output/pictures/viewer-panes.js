// The views on the stage: the main view, and a close-up for each slot.

class Pane {
  subject = {}; // see viewer-focus.js
  scene = null; // as last drawn; see viewer-field.js
  labelSides = new Map(); // where each body's label was last put

  constructor(figure, camera) {
    this.figure = figure;
    this.canvas = figure.querySelector("canvas");
    this.caption = figure.querySelector("figcaption span");
    this.camera = camera;
  }

  /** Point the camera at a subject, and draw the moment. `elapsed` is the user's time since the last call [s]. */
  show(subject, moment, elapsed) {
    const [pen, width, height] = clearCanvas(this.canvas);
    this.subject = subject;
    setText(this.caption, subject.caption);
    this.scene = null;
    if (subject.isEmpty || !width || !height) return;
    Object.assign(this.camera, { width, height });
    if (subject.shot) this.camera.track(subject.shot, elapsed);
    this.scene = sceneOf(moment, this);
    drawField(pen, this.scene);
  }
}

const mainPane = new Pane($("main-view"), mainCamera);
const closeUps = [];

function addCloseUp() {
  const figure = $("close-up").content.firstElementChild.cloneNode(true);
  const pane = new Pane($("stage").appendChild(figure), new Camera());
  closeUps.push(pane);
  figure.querySelector("b").textContent = closeUps.length;
  figure.querySelector("button").onclick = () => clickPane(pane, null);
  // Not onclick, which a browser withholds from a tap that comes just after a quick drag.
  pane.canvas.onpointerup = (event) => {
    if (event.button === 0) clickPane(pane, pixelOf(event));
  };
}

function showCloseUp(pane, engagement, moment, elapsed) {
  if (engagement !== pane.subject.engagement) pane.camera.t = null;
  const subject = engagement ? engagementSubject(engagement) : { caption: "No engagement yet", isEmpty: true };
  pane.figure.classList.toggle("idle", Boolean(subject.isEmpty || subject.hasEnded));
  pane.show(subject, moment, elapsed);
}

function drawStage(elapsed) {
  const stage = $("stage");
  const slots = view.closeUps ? slotsFor(closeUpCapacity(stage.clientWidth, stage.clientHeight)) : [];
  while (closeUps.length < slots.length) addCloseUp();
  while (closeUps.length > slots.length) closeUps.pop().figure.remove();
  arrangeStage(stage, slots.length);

  const moment = presentMoment();
  closeUps.forEach((pane, index) => showCloseUp(pane, occupantOf(slots[index]), moment, elapsed));
  mainPane.show(view.focus(), moment, elapsed);
}
