// Ties the slider, the stage and the evidence together. The page can be read without all this.

const byId = (id) => document.getElementById(id);

class Player {
  constructor(run, choose) {
    Object.assign(this, { run, time: 0, until: null, anchor: null, moment: null });
    this.duration = (run.frames - 1) * run.interval;
    this.stage = new Stage(byId("stage"), run, choose);
    const marks = byId("marks");
    marks.setAttribute("viewBox", `0 0 ${this.duration} 1`);
    this.marks = ["moment", "pushed", "neighbour"].map((kind) =>
      shape(marks, "path", { class: kind }),
    );
    byId("speed").value = this.duration > 60 * run.timeScale ? "4" : "1";
    byId("time").addEventListener("input", ({ target }) =>
      this.seek(target.valueAsNumber * run.interval),
    );
    byId("play").addEventListener("click", () => this.toggle());
    byId("time").addEventListener("keydown", (event) => {
      if (event.key !== " ") return;
      event.preventDefault();
      this.toggle();
    });
    byId("next-push")?.addEventListener("click", () => {
      const [, start] = run.pushes.find(([, start]) => start > this.time + 1e-6) ?? run.pushes[0];
      this.seek(this.time < this.duration ? start : run.pushes[0][1]);
    });
    new ResizeObserver(() => this.draw()).observe(byId("stage"));
    this.select(null, null);
  }

  /** Mark a link, and go to the moment that its `figure` of evidence shows. */
  select(anchor, figure) {
    const [start, peak, stop] = figure?.dataset.times.split(" ").map(Number) ?? [];
    Object.assign(this, { anchor, moment: figure && { figure, start, stop } });
    const neighbour = this.run.links.find((link) => anchor && link.anchor === anchor)?.to;
    const pushes = (wanted) =>
      this.run.pushes.filter(([robot]) => wanted(robot)).map(([, ...span]) => span);
    const spans = [
      figure ? [[start, stop]] : [],
      pushes(() => true),
      pushes((robot) => robot === neighbour),
    ];
    spans.forEach((some, k) =>
      this.marks[k].setAttribute("d", some.map(([a, b]) => `M${a} 0H${b}V1H${a}z`).join("")),
    );
    this.pause();
    this.seek(peak ?? this.time);
  }

  seek(time) {
    this.time = Math.min(Math.max(time, 0), this.duration);
    this.draw();
  }

  toggle() {
    if (this.until !== null) this.pause();
    else this.play(this.time < this.duration ? this.time : 0, this.duration);
  }

  /** Play from `start` to `stop`, at `speed` or else at the one that the reader chose. */
  play(start, stop, speed) {
    this.pause();
    this.until = Math.min(stop, this.duration);
    byId("play").textContent = "Pause";
    this.seek(start);
    let last = null;
    const step = (now) => {
      // A tab in the background gets no frames, and must not leap ahead when it comes back.
      const seconds = Math.min((now - (last ?? now)) / 1000, 0.25);
      last = now;
      this.seek(
        Math.min(
          this.time + seconds * (speed ?? Number(byId("speed").value)),
          Math.max(this.until, this.time),
        ),
      );
      if (this.time >= this.until) this.pause();
      else this.frame = requestAnimationFrame(step);
    };
    this.frame = requestAnimationFrame(step);
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.until = null;
    byId("play").textContent = "Play";
  }

  replay() {
    byId("stage").scrollIntoView({ block: "nearest" });
    this.play(this.moment.start, this.moment.stop, 1.5 * this.run.timeScale);
  }

  draw() {
    const { run, time, moment } = this;
    const pushed = run.pushes
      .filter(([, start, stop]) => start <= time && time < stop)
      .map(([robot]) => robot);
    const pushing = pushed.length
      ? `, pushing ${pushed.map((robot) => run.names[robot]).join(" and ")}`
      : "";
    const text = `${time.toFixed(run.interval < 0.1 ? 2 : 1)} s${pushing}`;
    byId("clock").textContent = text;
    byId("time").value = Math.round(time / run.interval);
    byId("time").setAttribute("aria-valuetext", text);
    this.stage.draw(time, this.anchor, pushed);
    if (!moment) return;
    const share = (time - moment.start) / (moment.stop - moment.start);
    moment.figure.classList.toggle("now", share >= 0 && share <= 1);
    moment.figure.style.setProperty("--now", share);
  }
}

/** Show the evidence on one link, and hide the rest. */
function choose(anchor) {
  const card = byId(anchor);
  for (const one of document.querySelectorAll(".cards > details"))
    one.open = one === card.parentElement;
  byId("link").value = anchor;
  const figure = card.querySelector("figure");
  byId("replay").hidden = !(figure && player);
  player?.select(anchor, figure);
}

/** Follow a hyperlink to a link's evidence. Returns whether it was one. */
function visit(hash) {
  if (!/^#link-\d+$/.test(hash) || !byId(hash.slice(1))) return false;
  choose(hash.slice(1));
  byId("evidence").scrollIntoView();
  byId("link").focus({ preventScroll: true });
  return true;
}

function offerLinks(menu) {
  const step = (by) =>
    choose(menu.options[(menu.selectedIndex + by + menu.length) % menu.length].value);
  menu.addEventListener("change", () => choose(menu.value));
  byId("previous-link").addEventListener("click", () => step(-1));
  byId("next-link").addEventListener("click", () => step(1));
  byId("replay").addEventListener("click", () => player.replay());
  // Hyperlinks go through the history, so that Back returns to where the reader was.
  addEventListener("hashchange", () => visit(location.hash));
  document.addEventListener("click", (event) => {
    const hash = event.target.closest("a")?.hash;
    if (hash === location.hash && visit(hash)) event.preventDefault();
  });
  if (!visit(location.hash)) choose(document.querySelector(".cards > [open] > div").id);
  // Until the page has loaded, the browser itself scrolls to the address and takes the focus there.
  addEventListener("load", () => visit(location.hash));
}

document.body.classList.add("interactive");
// The still picture of the formation comes first only where there is no player.
if (byId("run")) byId("formation").before(byId("explorer"));
const player = byId("run") && new Player(JSON.parse(byId("run").textContent), choose);
if (byId("link")) offerLinks(byId("link"));
