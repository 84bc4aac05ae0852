"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const box = document.querySelector("header input");
const isIndex = document.body.classList.contains("index");
const isSearchable = document.body.classList.contains("searchable");

function targetOf(hash) {
  try {
    return document.getElementById(decodeURIComponent(hash.slice(1)));
  } catch {  // a stray percent sign
    return null;
  }
}

// Make one figure's entry work. Call this again for an entry that is put in another's place.
function setUpEntry(figure) {
  all(".movie", figure).forEach(enableMovie);
  all(".blink", figure).forEach(enableBlink);
  if (isSearchable && box.value) filter();
}

// Hide what lacks any word of the query. search.py folds the pages' words in the same way.
function filter() {
  const folded = box.value.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
  const typed = folded.match(/[\p{L}\p{N}_]+(\.\d+)*/gu) ?? [];
  const wanted = typed.map((word) => word.replace(/(?<=....)s$/, ""));  // a plural finds the singular too
  for (const each of all("[data-words]")) each.hidden = !wanted.every((word) => each.dataset.words.includes(word));
  for (const item of all("nav [data-figure]")) item.hidden = document.getElementById(item.dataset.figure).hidden;
  for (const section of all("section")) section.hidden = wanted.length && all("[data-words]", section).every((each) => each.hidden);
  document.body.classList.toggle("searching", wanted.length > 0);
  const count = `${all("figure:not([hidden])").length} of ${all("figure").length} figures`;
  document.querySelector("output").value = wanted.length ? count : "";
}

// The first page searches as one types. A chapter's page sends its query there.
function enableSearch() {
  box.form.hidden = false;
  if (!isSearchable) return;
  function search(query) {
    box.value = query;
    history.replaceState(null, "", query ? `?q=${encodeURIComponent(query)}` : location.pathname);
    filter();
  }
  box.value = new URLSearchParams(location.search).get("q") ?? "";
  box.addEventListener("input", () => { search(box.value); scrollTo(0, 0); });
  box.form.addEventListener("submit", (event) => {
    event.preventDefault();
    const first = document.querySelector("figure:not([hidden])");
    if (first && isIndex) first.querySelector("a").click();
    else if (first) show(first);
  });
  // A link may lead to something that the search has hidden.
  document.addEventListener("click", (event) => {
    const link = event.target.closest('a[href^="#"]');
    if (link && box.value && !targetOf(link.hash)?.getClientRects().length) search("");
  });
  if (box.value) filter();
}

function enableMovie(movie) {
  const canvas = movie.querySelector("canvas"), strip = new Image();
  const show = enablePlayer(movie, (frame) => canvas.getContext("2d").drawImage(strip, 0, -frame * canvas.height));
  strip.addEventListener("load", show);
  movie.addEventListener("toggle", () => { if (movie.open) strip.src = movie.dataset.strip; });
}

// An experiment and its baseline, one over the other.
function enableBlink(blink) {
  const items = all("li:has(img)", blink.closest(".comparison"));
  const pictures = items.map((item) => item.querySelector("img").cloneNode());
  blink.querySelector(".stack").append(...pictures);
  enablePlayer(blink, (frame) => {
    pictures.forEach((picture, place) => { picture.style.visibility = place === frame ? "visible" : "hidden"; });
    blink.querySelector("span").textContent = items[frame].querySelector("b").textContent.trim();
  })();
}

// Give a <details> with a button and a slider its frames. Returns the function that shows the present one.
function enablePlayer(details, showFrame) {
  const [button, slider] = ["button", "input"].map((tag) => details.querySelector(tag));
  const frames = Number(slider.max) + 1;
  let timer = null;

  const show = () => showFrame(Number(slider.value));
  function advance() {
    if (!details.isConnected) return play(false);  // its entry has been replaced
    slider.value = (Number(slider.value) + 1) % frames;
    show();
  }
  function play(isWanted) {
    clearInterval(timer);
    timer = isWanted ? setInterval(advance, Math.min(700, Math.max(120, 4000 / frames))) : null;
    button.textContent = isWanted ? "Pause" : "Play";
  }

  button.addEventListener("click", () => play(!timer));
  slider.addEventListener("input", () => { play(false); show(); });
  details.addEventListener("toggle", () => play(details.open && !matchMedia("(prefers-reduced-motion: reduce)").matches));
  return show;
}

function show(figure) {
  history.replaceState(null, "", `#${encodeURIComponent(figure.id)}`);
  figure.scrollIntoView();
  figure.focus({ preventScroll: true });
}

function enableKeys() {
  const STEPS = isIndex ? {} : { ArrowRight: 1, j: 1, ArrowLeft: -1, k: -1 };

  function leaf(step) {
    const figures = all("figure:not([hidden])");
    const top = (figure) => figure.getBoundingClientRect().top;
    // At the end of the page, a figure cannot be scrolled to the top.
    const here = figures.find((f) => f === document.activeElement && top(f) > -2 && top(f) < innerHeight);
    const next = here ? figures[figures.indexOf(here) + step]
      : step > 0 ? figures.find((f) => top(f) > 2) : figures.findLast((f) => top(f) < -2);
    if (next) show(next);
    else document.querySelector(step > 0 ? 'a[rel="next"]' : 'a[rel="prev"]')?.click();
  }

  document.querySelector(".keys").hidden = false;
  document.addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || event.target.matches("input, textarea, select, pre")) return;
    if (event.key === "/") box.focus();
    else if (event.key in STEPS) leaf(STEPS[event.key]);
    else return;
    event.preventDefault();
  });
}

// index.html#NAME leads on to the figure in its chapter.
function followHash() {
  const target = targetOf(location.hash);
  if (target?.matches("figure")) location.replace(target.querySelector("a").href);
}

if (isIndex) {
  followHash();
  addEventListener("hashchange", followHash);
}
all(".entry").forEach(setUpEntry);
enableSearch();
enableKeys();
