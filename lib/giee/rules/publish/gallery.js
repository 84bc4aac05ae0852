"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];

function enableSearch(box, count) {
  const words = new Map(all("figure").map((figure) => {
    const copy = figure.cloneNode(true);
    all(".kin, dt", copy).forEach((part) => part.remove());  // or a figure would match its relatives' names
    const chapter = figure.closest("section").querySelector("h2")?.textContent ?? "";
    return [figure, `${chapter} ${copy.textContent}`.toLowerCase()];
  }));

  function filter() {
    const wanted = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const [figure, text] of words) figure.hidden = !wanted.every((word) => text.includes(word));
    for (const item of all("nav li")) item.hidden = document.getElementById(item.dataset.figure).hidden;
    for (const part of all("section, nav > div")) part.hidden = all("figure, li", part).every((one) => one.hidden);
    count.value = wanted.length ? `${all("figure:not([hidden])").length} of ${words.size} figures` : "";
  }

  box.hidden = false;
  box.addEventListener("input", filter);
  // A link may lead to a figure that the search has hidden.
  document.addEventListener("click", (event) => {
    const link = event.target.closest('a[href^="#"]');
    if (link && document.getElementById(decodeURIComponent(link.hash.slice(1)))?.hidden) {
      box.value = "";
      filter();
    }
  });
}

function enableMovie(movie) {
  const [canvas, button, slider] = ["canvas", "button", "input"].map((tag) => movie.querySelector(tag));
  const frames = Number(slider.max) + 1;
  const strip = new Image();
  let timer = null;

  const show = () => canvas.getContext("2d").drawImage(strip, 0, -slider.value * canvas.height);
  function advance() {
    slider.value = (Number(slider.value) + 1) % frames;
    show();
  }
  function play(isWanted) {
    clearInterval(timer);
    timer = isWanted ? setInterval(advance, Math.min(700, Math.max(120, 4000 / frames))) : null;
    button.textContent = isWanted ? "Pause" : "Play";
  }

  strip.addEventListener("load", show);
  button.addEventListener("click", () => play(!timer));
  slider.addEventListener("input", () => { play(false); show(); });
  movie.addEventListener("toggle", () => {
    if (movie.open) strip.src = movie.dataset.strip;
    play(movie.open && !matchMedia("(prefers-reduced-motion: reduce)").matches);
  });
}

function enableKeys(box) {
  const STEPS = { ArrowRight: 1, j: 1, ArrowLeft: -1, k: -1 };

  function leaf(step) {
    const figures = all("figure:not([hidden])");
    const top = (figure) => figure.getBoundingClientRect().top;
    // At the end of the page, a figure cannot be scrolled to the top.
    const here = figures.find((f) => f === document.activeElement && top(f) > -2 && top(f) < innerHeight);
    const next = here ? figures[figures.indexOf(here) + step]
      : step > 0 ? figures.find((f) => top(f) > 2) : figures.findLast((f) => top(f) < -2);
    if (next) show(next);
  }
  function show(figure) {
    history.replaceState(null, "", `#${encodeURIComponent(figure.id)}`);
    figure.scrollIntoView();
    figure.focus({ preventScroll: true });
  }

  document.querySelector(".keys").hidden = false;
  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const first = document.querySelector("figure:not([hidden])");
    if (event.target === box && event.key === "Enter" && first) show(first);
    else if (event.target.matches("input")) return;
    else if (event.key === "/") box.focus();
    else if (event.key in STEPS) leaf(STEPS[event.key]);
    else return;
    event.preventDefault();
  });
}

enableSearch(document.querySelector("nav input"), document.querySelector("nav output"));
enableKeys(document.querySelector("nav input"));
all(".movie").forEach(enableMovie);
