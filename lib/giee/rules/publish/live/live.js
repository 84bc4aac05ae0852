// Gives each figure of a gallery page its menu, and keeps the page in step with the server.
(() => {
"use strict";

const base = new URL(".", document.currentScript.src);
const state = { menus: {}, settings: {}, errors: {}, notes: {}, busy: null };
const menus = new Map();  // by the figure's name
const entries = (root = document) => [...root.querySelectorAll("figure.entry")];
const served = new Map();  // each entry's HTML, as the server last gave it
const previewed = new Set();  // the figures whose picture came ahead of their entry
let posted = Promise.resolve();
let looking = null;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function post(verb, figure, more = {}) {
  const request = { method: "POST", body: JSON.stringify({ verb, figure, ...more }) };
  looking = figure;
  posted = posted.then(() => fetch(new URL("command", base), request)).catch(() => {});  // in order
}

// A slider runs from a tenth of the SConscript's value to ten times it, or evenly from zero for a small count.
function scaleOf(declared) {
  const value = Number(declared), isWhole = /^-?\d+$/.test(declared);
  if (!Number.isFinite(value)) return null;
  if (value === 0 || (isWhole && value > 0 && value < 10)) {
    return { range: isWhole ? [0, Math.max(10, 3 * value), 1] : [0, 1, 0.01], position: Number, text: String };
  }
  function text(position) {
    const scaled = value * 10 ** position;
    if (Number(position) === 0) return declared;
    const digits = String(isWhole ? Math.round(scaled) : Number(scaled.toPrecision(2)));
    return isWhole || /[.e]/.test(digits) ? digits : `${digits}.0`;
  }
  return { range: [-1, 1, 0.05], position: (typed) => Math.log10(typed / value), text };
}

function makeKnob(figure, { key, label, declared }) {
  const field = make("input", { type: "text", name: key, spellcheck: false });
  const row = make("div", { className: "knob" }, make("label", {}, make("code", {}, label), field));
  const set = () => post("set", figure, { key, value: field.value.trim() || declared });
  const scale = scaleOf(declared);
  let slider = null, timer = null;
  field.addEventListener("change", set);
  if (scale) {
    const [min, max, step] = scale.range;
    row.append(slider = make("input", { type: "range", min, max, step, ariaLabel: label }));
    slider.addEventListener("input", () => {
      field.value = scale.text(slider.value);
      clearTimeout(timer);
      timer = setTimeout(set, 40);
    });
  }
  row.show = () => {
    const text = state.settings[key] ?? declared;
    row.classList.toggle("changed", key in state.settings);
    if (row.contains(document.activeElement)) return;
    field.value = text;
    if (slider && Number.isFinite(scale.position(text))) slider.value = scale.position(text);
  };
  return row;
}

function makeMenu(figure) {
  const button = (verb) => make("button", { type: "button", name: verb, onclick: () => post(verb, figure) }, verb);
  const progress = make("output", { ariaLive: "polite" });
  const [reset, knobs, lines] = [button("reset"), make("div", { className: "knobs" }), make("div")];
  const [error, note] = [make("pre", { className: "error" }), make("pre", { className: "note" })];
  const bar = make("div", { className: "verbs" }, ...["burn", "build", "check"].map(button), reset, progress);
  const menu = make("div", { className: "live" }, bar, error, note, knobs, lines);
  let layout = null, pasted = null;

  reset.addEventListener("click", () => reset.blur());
  menu.show = () => {
    const wanted = state.menus[figure] ?? [];
    if (layout !== (layout = JSON.stringify(wanted.map(({ key, declared }) => [key, declared])))) {
      knobs.replaceChildren(...wanted.map((knob) => makeKnob(figure, knob)));
    }
    for (const row of knobs.children) row.show();
    const pastes = new Map(wanted.filter((knob) => knob.paste).map(({ paste }) => [paste.text, paste.place]));
    if (pasted !== (pasted = JSON.stringify([...pastes]))) {
      lines.replaceChildren(...[...pastes].flatMap(([text, place]) => [
        make("p", {}, `To keep this, put it in ${place}:`), make("pre", { className: "paste" }, text)]));
    }
    reset.hidden = !wanted.some((knob) => knob.key in state.settings);
    const isBusy = state.busy?.figure === figure;
    menu.ariaBusy = String(isBusy);
    progress.value = isBusy ? state.busy.progress || "Working…" : "";
    error.textContent = state.notes[""]?.text || state.errors[figure] || "";
    note.textContent = state.notes[figure]?.text ?? "";
    note.classList.toggle("error", state.notes[figure]?.has_succeeded === false);
  };
  return menu;
}

const status = make("div", { className: "live-status", role: "status" });

function showState() {
  for (const entry of entries()) {
    if (!menus.has(entry.id) && entry.id in state.menus) menus.set(entry.id, makeMenu(entry.id));
    const menu = menus.get(entry.id);
    if (menu && !menu.isConnected) entry.querySelector("figcaption").before(menu);
    menu?.show();
  }
  const failure = menus.size ? "" : state.notes[""]?.text;
  status.textContent = state.busy ? state.busy.progress || "Working…" : failure ?? "";
}

function showPicture({ figure, address }) {
  const entry = entries().find((each) => each.id === figure);
  const image = entry?.querySelector(".picture img");
  previewed.add(figure);
  if (image) {
    image.removeAttribute("height");
    image.src = address;
  } else {
    entry?.querySelector(".absent")?.replaceWith(make("div", { className: "picture" }, make("img", { src: address })));
  }
}

// The menu stays where it is, so that a slider in hand is not dropped.
function replaceEntry(entry, fresh) {
  const menu = menus.get(entry.id), parts = [...fresh.children];
  const caption = parts.findIndex((part) => part.matches("figcaption"));
  const opened = [...entry.querySelectorAll("details[class][open]")].map((details) => details.classList[0]);
  for (const { name, value } of fresh.attributes) entry.setAttribute(name, value);
  for (const part of [...entry.children]) if (part !== menu) part.remove();
  entry.prepend(...parts.slice(0, caption));
  entry.append(...parts.slice(caption));
  for (const name of opened) entry.querySelector(`details.${name}`)?.toggleAttribute("open", true);
  setUpEntry(entry);
}

// The page's text without its entries. If that changes, the page is loaded again.
function outline(page) {
  const copy = page.body.cloneNode(true);
  for (const entry of entries(copy)) entry.replaceWith(entry.id);
  return copy.querySelector("main").innerHTML;
}

let knownOutline = null, following = Promise.resolve();

async function followPage() {
  const response = await fetch(location.pathname);
  if (!response.ok) return;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (knownOutline !== null && knownOutline !== outline(page)) return location.reload();
  knownOutline = outline(page);
  for (const fresh of entries(page)) {
    const entry = document.getElementById(fresh.id), before = served.get(fresh.id);
    if (!entry) return location.reload();
    served.set(fresh.id, fresh.outerHTML);
    const isSame = before === undefined ? entry.dataset.version === fresh.dataset.version : before === fresh.outerHTML;
    if (!previewed.delete(fresh.id) && isSame) continue;
    const image = document.adoptNode(fresh).querySelector(".picture img");
    if (image) {
      Object.assign(image, { loading: "eager", src: `${image.getAttribute("src")}?${fresh.dataset.version}` });
      await image.decode().catch(() => {});  // so that the picture does not flash
    }
    replaceEntry(entry, fresh);
    for (const small of image ? document.images : []) {
      if (small.src.split("?")[0] === image.src.split("?")[0]) small.src = image.src;
    }
  }
  showState();
}

// The server makes the figure in view first.
function noteFigureInView() {
  const distance = (entry) => Math.abs(entry.getBoundingClientRect().top - innerHeight / 5);
  const nearest = entries().sort((one, other) => distance(one) - distance(other))[0];
  if (nearest && nearest.id !== looking && nearest.id in state.menus) post("look", nearest.id);
}

const events = new WebSocket(new URL("events", base).href.replace("http", "ws"));
events.addEventListener("message", ({ data }) => {
  const { picture, pages, ...news } = JSON.parse(data);
  Object.assign(state, news);
  if (picture) return showPicture(picture);
  showState();
  if (pages) following = following.then(followPage).catch(() => {});
  if (looking === null) noteFigureInView();
});
events.addEventListener("close", () => {
  status.textContent = "The server has stopped, so this page no longer follows the project.";
  for (const menu of menus.values()) menu.inert = true;
});
addEventListener("scrollend", noteFigureInView);
document.body.append(status);
})();
