import { loadBitmap, loadJson } from "../common/data.js";
import { byId, segments, start } from "../common/dom.js";
import { fixed } from "../common/format.js";
import { bindKeys, Controls } from "./controls.js";
import { Display } from "./display.js";
import { Panel } from "./panel.js";
import { Pilot } from "./pilot.js";
import { Player } from "./player.js";
import { Recorder } from "./recorder.js";
import { DEPTH_RAMP } from "./renderer.js";

const ZOOM_STEP = 1.15;

async function loadFrame(index) {
  const frame = await loadJson(`frame-${index}`);
  if (frame.error) throw new Error(frame.error);
  frame.samples = 1;
  for (const atlas of frame.atlases) {
    const urls = [atlas.colour, atlas.geometry, atlas.owners];
    const [colour, geometry, owners] = await Promise.all(urls.map(loadBitmap));
    atlas.bitmaps = { colour, geometry, owners };
    frame.samples += colour.width * colour.height;
  }
  return frame;
}

class Viewer {
  #mode = "colour";
  #lastViewId = null;
  #pilot = new Pilot((isMoving) => this.#moved(isMoving));
  #panel = new Panel(
    (id) => this.#jumpTo(id),
    () => this.#display.invalidate(),
  );
  #display = new Display((width, height) => [
    this.#player.frame,
    this.#pilot.camera(width, height),
    { mode: this.#mode, shows: this.#panel.shows, fill: this.#panel.fills },
  ]);
  #player;

  async run(scene) {
    byId("name").textContent = scene.name;
    this.#player = new Player(scene, loadFrame, (frame, isPlaying) =>
      this.#frameChanged(frame, isPlaying),
    );
    await this.#player.start();
    const { home } = this.#player.frame;
    const recorder = new Recorder(scene, this.#pilot, home.position);
    const controls = new Controls(byId("picture"), this.#pilot);
    this.#wire(home, recorder);
    this.#goHome();
    let before = performance.now();
    const tick = (now) => {
      controls.tick(Math.max(now - before, 0) / 1000);
      recorder.tick();
      this.#display.tick();
      this.#player.tick(now, this.#display.isBehind);
      before = now;
      requestAnimationFrame(tick);
    };
    requestAnimationFrame(tick);
  }

  #wire(home, recorder) {
    const [pilot, player] = [this.#pilot, this.#player];
    const chooseMode = segments(byId("mode"), (mode) => {
      this.#mode = mode;
      byId("legend").hidden = mode !== "depth";
      this.#display.invalidate();
    });
    chooseMode("colour");
    byId("legend").style.setProperty("--ramp", DEPTH_RAMP.map((rgb) => `rgb(${rgb})`).join());
    const isPanorama = home.projection === "equirectangular";
    segments(byId("drag"), (kind) => {
      pilot.orbits = kind === "orbit";
    })(isPanorama ? "look" : "orbit");
    byId("panorama").addEventListener("change", ({ target }) => {
      pilot.showsPanorama = target.checked;
      this.#display.invalidate();
    });
    byId("home").addEventListener("click", () => this.#goHome());
    bindKeys(player, chooseMode, {
      0: () => this.#goHome(),
      "[": () => this.#stepCamera(-1),
      "]": () => this.#stepCamera(1),
      "+": () => pilot.zoomBy(ZOOM_STEP),
      "=": () => pilot.zoomBy(ZOOM_STEP),
      "-": () => pilot.zoomBy(1 / ZOOM_STEP),
      r: () => recorder.toggle(),
    });
  }

  #frameChanged(frame, isPlaying) {
    const [far, middle, near] = frame.disparities.map((disparity) => 1 / disparity);
    byId("near").textContent = Number(near.toPrecision(3));
    byId("far").textContent = Number(far.toPrecision(3));
    const cameras = frame.views.map((view) => view.camera);
    byId("panorama-option").hidden = !cameras.some((c) => c.projection === "equirectangular");
    this.#pilot.fitTo(middle, cameras);
    this.#panel.list(frame);
    // A source camera may move from frame to frame; who stands at it goes along.
    const camera = frame.views.find(({ id }) => id === this.#pilot.viewId)?.camera;
    if (camera) this.#pilot.jumpTo(camera, this.#pilot.viewId);
    this.#display.invalidate(isPlaying);
  }

  #moved(isMoving) {
    const { position, rotation, viewId } = this.#pilot;
    const list = (values, digits) => values.map((value) => fixed(value, digits)).join(", ");
    byId("pose").textContent = `position ${list(position, 3)}   rotation ${list(rotation, 1)}`;
    byId("hint").hidden ||= isMoving || viewId !== null;
    this.#panel.markCamera(viewId);
    this.#display.invalidate(isMoving);
  }

  #goHome() {
    this.#pilot.jumpTo(this.#player.frame.home, null, true);
  }

  #jumpTo(id) {
    this.#lastViewId = id;
    this.#pilot.jumpTo(this.#player.frame.views.find((view) => view.id === id).camera, id);
  }

  #stepCamera(step) {
    const { views } = this.#player.frame;
    const index = views.findIndex((view) => view.id === this.#lastViewId);
    this.#jumpTo(views.at(Math.max(index + step, -1) % views.length).id);
  }
}

start(async () => new Viewer().run(await loadJson("scene")));
